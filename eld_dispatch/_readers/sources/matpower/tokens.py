"""MATLAB text → tokens, one at a time, so that plain rows of numbers can be taken whole."""

import re
from typing import NamedTuple

_SPACE = re.compile(r"(?:[ \t]+|\.\.\.[^\n]*\n|[%#][^\n]*)*")
_TOKEN = re.compile(
    r"""(?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>[A-Za-z]\w*)
      | (?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<symbol>\.[*/^']|[=~<>]=|&&|\|\||.)""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_PLAIN_ROW = re.compile(r"([-+.0-9eEInfNa \t,]*+)(?:;[ \t]*+)?(?:%[^\n]*+)?\n")
_BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
_ENDS_A_VALUE = re.compile(r"[\w)\]}']")

END_OF_FILE = "the end of the file"


class UnreadableError(Exception):
    """Code that is wrong, or beyond what is read."""


class Token(NamedTuple):
    kind: str  # number, name, text or symbol
    text: str
    after_space: bool
    before_space: bool
    end: int


class Tokens:
    def __init__(self, text: str) -> None:
        self._text = _without_block_comments(text.replace("\r\n", "\n").replace("\r", "\n") + "\n")
        self._position = 0
        self._next: Token | None = None
        self.line = 1

    def peek(self) -> Token:
        if self._next is None:
            self._next = self._scan()
        return self._next

    def take(self) -> Token:
        token = self.peek()
        self.line += self._text.count("\n", self._position, token.end)
        self._position, self._next = token.end, None
        return token

    def mark(self) -> tuple[int, int]:
        """A place to `go_back` to."""
        return self._position, self.line

    def go_back(self, mark: tuple[int, int]) -> None:
        (self._position, self.line), self._next = mark, None

    def accept(self, *texts: str) -> bool:
        found = self.peek().text in texts
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected()

    def name(self) -> str:
        if self.peek().kind != "name":
            raise self.unexpected()
        return self.take().text

    def unexpected(self) -> UnreadableError:
        text = self.peek().text
        if text == END_OF_FILE:
            self.line -= 1
            return UnreadableError("the file ends in the middle of a statement")
        return UnreadableError("the line ends too soon" if text == "\n" else f"{text[:40]!r} is not understood here")

    def plain_row(self) -> list[float] | None:
        """The rest of the line, if it holds nothing but numbers. Nearly all of a large case is read here."""
        match = _PLAIN_ROW.match(self._text, self._position)
        if not match:
            return None
        try:
            row = list(map(float, match[1].replace(",", " ").split()))
        except ValueError:  # arithmetic, or a continuation
            return None
        self._position, self._next = match.end(), None
        self.line += 1
        return row

    def _scan(self) -> Token:
        text = self._text
        space = _SPACE.match(text, self._position)
        start = space.end() if space else self._position
        after_space = start > self._position
        match = _TOKEN.match(text, start)
        if not match:
            return Token("symbol", END_OF_FILE, after_space, False, start)
        if text[start] == "'" and start and _ENDS_A_VALUE.match(text, start - 1):
            return Token("symbol", "'", False, False, start + 1)  # a transpose
        before_space = text.startswith((" ", "\t", "..."), match.end())
        return Token(str(match.lastgroup), match[0], after_space, before_space, match.end())


def _without_block_comments(text: str) -> str:
    """Their lines are left empty, so that the others keep their numbers. Blocks may be nested."""
    if "%{" not in text and "#{" not in text:
        return text
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        mark = _BLOCK_MARK.fullmatch(line)
        if mark and mark[1] == "{":
            depth += 1
        if depth:
            lines[number] = ""
        if depth and mark and mark[1] == "}":
            depth -= 1
    return "\n".join(lines)
