"""Statements that cannot change a case: those that print, plot or save, and sums that the case never uses."""

from dataclasses import dataclass

from .tokens import END_OF_FILE, Tokens, UnreadableError

SEPARATORS = (";", ",", "\n")
# Called for their effect on the screen or the disk. Any other name could be a script, which can set any variable.
HARMLESS_CALLS = frozenset(
    {"clc", "close", "format", "more", "warning", "tic", "toc", "addpath", "pause", "diary", "who", "whos"}
    | {"disp", "display", "fprintf", "printf", "sprintf", "puts", "fclose", "assert", "save", "savecase"}
    | {"figure", "plot", "bar", "subplot", "hold", "grid", "title", "xlabel", "ylabel", "legend"}
    | {"runpf", "runopf", "rundcpf", "rundcopf", "runuopf", "runduopf", "printpf", "case_info"}
)
_REACH_INTO_VARIABLES = ("eval", "evalc", "evalin", "assignin", "feval", "run")


@dataclass(frozen=True)
class Unknown:
    """The value of a variable that could not be worked out. It is an error only if the case needs it."""

    line: int
    cause: str


def skip_statement(tokens: Tokens) -> None:
    """Up to the separator that ends it."""
    brackets = 0
    while brackets or tokens.peek().text not in SEPARATORS:
        word = tokens.peek().text
        if word == END_OF_FILE:
            raise tokens.unexpected()
        if word in _REACH_INTO_VARIABLES:
            raise UnreadableError(f"{word} may change the case, and is not worked out")
        brackets += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        if brackets < 0:
            raise tokens.unexpected()
        tokens.take()
