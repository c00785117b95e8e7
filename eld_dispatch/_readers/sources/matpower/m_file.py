"""A .m file → the fields of its case. A statement is followed, or cannot change the case, or else is refused."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._model import CaseError
from ...._model.matpower import Value
from .case import Fields, Places
from .expressions import Evaluator
from .housekeeping import HARMLESS_CALLS, SEPARATORS, Unknown, skip_statement
from .operations import matrix, scalar, with_cell, with_part
from .tokens import END_OF_FILE, Tokens, UnreadableError

_CURE = (
    "A case file is never run. Correct the line, or if it is sound, let MATPOWER write the case as plain numbers: "
    "savecase('plain.m', loadcase('NAME'))"
)
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_ARGUMENT_COUNTS = ("nargin", "nargout")  # as they are when loadcase calls the file
_BLOCK_OPENERS = ("if", "for", "parfor", "while", "switch", "try")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What each of MATPOWER's index functions returns, in its order, which is not always that of the columns.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


def read_m_file(data: bytes, where: str) -> tuple[Fields, Places]:
    tokens = Tokens(_decoded(data))
    script = _Script(tokens, where)
    try:
        script.read()
    except UnreadableError as error:
        raise CaseError(f"{where}, line {tokens.line}: {error}. {_CURE}") from None
    except RecursionError:
        raise CaseError(f"{where}, line {tokens.line}: the code is nested too deeply. {_CURE}") from None
    return script.case()


def _decoded(data: bytes) -> str:
    try:
        return data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:  # older MATLAB saves in the system's code page
        return data.decode("cp1252", errors="replace")


class _Script:
    def __init__(self, tokens: Tokens, where: str) -> None:
        self._tokens, self._where = tokens, where
        self._variables: dict[str, Any] = {}
        self._outputs: list[str] = []
        self._lines: dict[str, int] = {}  # by a name such as mpc.bus: where it was set
        self._row_lines: dict[str, list[int]] = {}
        self._doubt = ""  # why it is not known whether, or how often, the statements in hand would be run

    @property
    def _case_names(self) -> Sequence[str]:
        return self._outputs or ("mpc", *_VERSION_1_OUTPUTS)

    def read(self) -> None:
        tokens = self._tokens
        self._skip_separators()
        if tokens.accept("function"):
            self._signature()
        closing = self._block()
        if closing in ("end", "endfunction") and self._outputs:
            self._skip_separators()
            closing = tokens.take().text
        if closing not in (END_OF_FILE, "return", "function"):  # a further function is never called
            raise UnreadableError(f"{closing[:40]!r} is not understood here")

    def case(self) -> tuple[Fields, Places]:
        """The struct that the file returns, or in version 1 its separate matrices."""
        struct = self._outputs[0] if len(self._outputs) == 1 else "mpc"
        if len(self._outputs) <= 1 and isinstance(self._variables.get(struct), dict):
            fields = self._variables[struct]
            names = {field: f"{struct}.{field}" for field in fields}
        else:
            names = {name: name for name in _VERSION_1_OUTPUTS}
            if len(self._outputs) == len(_VERSION_1_OUTPUTS):
                names = dict(zip(_VERSION_1_OUTPUTS, self._outputs, strict=True))
            fields = {field: self._variables[name] for field, name in names.items() if name in self._variables}
        lines = {field: self._lines[name] for field, name in names.items() if name in self._lines}
        row_lines = {field: self._row_lines.get(name, []) for field, name in names.items()}
        return fields, Places(self._where, lines, row_lines)

    def _signature(self) -> None:
        tokens = self._tokens
        self._outputs = self._names() if tokens.accept("[") else [tokens.name()]
        if self._outputs == ["chgtab"]:
            raise CaseError(
                f"{self._where}, line {tokens.line}: this is a table of changes to a case, not a case. "
                "Apply one with MATPOWER's apply_changes, and save the result with savecase."
            )
        tokens.expect("=")
        while tokens.peek().text not in (*SEPARATORS, "(", END_OF_FILE):  # files are often given names like case-9
            tokens.take()
        if tokens.accept("("):
            self._names(closing=")")
        self._variables |= {"nargin": np.zeros((1, 1)), "nargout": np.array([[float(len(self._outputs))]])}

    def _names(self, closing: str = "]") -> list[str]:
        names = []
        while not self._tokens.accept(closing):
            names.append("~" if self._tokens.accept("~") else self._tokens.name())
            self._tokens.accept(",")
        return names

    def _skip_separators(self) -> None:
        while self._tokens.accept(*SEPARATORS):
            pass

    def _block(self) -> str:
        """Follow statements up to a word that closes a block, and give that word."""
        tokens = self._tokens
        while True:
            self._skip_separators()
            if tokens.peek().text in (END_OF_FILE, "end", "endfunction", "else", "elseif", "return", "function"):
                return tokens.take().text
            if tokens.accept("if"):
                if self._if() == "return":
                    return "return"
                continue
            if (word := tokens.peek().text) in ("for", "while"):
                self._loop(word)
                continue
            self._statement()
            if tokens.peek().text not in (*SEPARATORS, END_OF_FILE):
                raise tokens.unexpected()

    def _if(self) -> str:
        word = "if"
        while word in ("if", "elseif"):
            start = self._tokens.mark()
            try:
                if self._condition():
                    break
            except UnreadableError as error:
                self._tokens.go_back(start)
                self._doubtful_block(f"the condition on line {self._tokens.line} is not worked out ({error})")
                return "end"
            word = self._skip_block()
        if word == "end":
            return word
        word = self._block()
        while word in ("else", "elseif"):
            word = self._skip_block()
        if word not in ("end", "return"):
            raise UnreadableError("an if has no end")
        return word

    def _loop(self, word: str) -> None:
        tokens = self._tokens
        doubt = f"the {word} loop on line {tokens.line} is not worked out"
        tokens.take()
        if word == "for":
            start = tokens.mark()
            tokens.accept("(")
            counter = tokens.name()
            tokens.go_back(start)
            self._give_up([counter], doubt)
        self._doubtful_block(doubt)

    def _doubtful_block(self, doubt: str) -> None:
        """From its condition to its end. It may show things, and set variables that the case does not use."""
        outer, self._doubt = self._doubt, doubt
        word = "elseif"
        while word in ("else", "elseif"):
            if word == "elseif":
                self._skip_condition()
            word = self._block()
        if word != "end":
            raise UnreadableError(doubt)
        self._doubt = outer

    def _skip_condition(self) -> None:
        if self._is_assigned():  # as in: if (x) y = 1; end
            raise UnreadableError(self._doubt)
        skip_statement(self._tokens)

    def _condition(self) -> bool:
        if self._doubt:  # its variables may have other values the next time round
            raise UnreadableError("it is inside a block that is not")
        value = matrix(Evaluator(self._tokens, self._variables).value())
        return bool(value.size and value.all())

    def _skip_block(self) -> str:
        """Pass over the branch of an `if` that is not taken, and give the word that closes it."""
        blocks = brackets = 0
        while (word := self._tokens.take().text) != END_OF_FILE:
            if word in ("(", "[", "{"):
                brackets += 1
            elif word in (")", "]", "}"):
                brackets -= 1
            elif word == "." and self._tokens.peek().kind == "name":  # a field may be called `if`
                self._tokens.take()
            elif brackets:
                continue
            elif word in _BLOCK_OPENERS:
                blocks += 1
            elif word in ("end", "else", "elseif") and not blocks:
                return word
            elif word == "end":
                blocks -= 1
        raise UnreadableError("an if has no end")

    def _statement(self) -> None:
        tokens = self._tokens
        if tokens.accept("define_constants"):
            for constants in _INDEX_FUNCTIONS.values():
                self._define(list(constants), constants)
        elif tokens.accept("["):
            self._several_outputs()
        elif tokens.accept("clear", "clearvars"):
            self._clear()
        else:
            self._assignment()

    def _define(self, names: list[str], constants: dict[str, int]) -> None:
        if len(names) > len(constants):
            raise UnreadableError(f"this function gives only {len(constants)} values")
        for name, number in zip(names, constants.values(), strict=False):
            self._variables[name] = np.array([[float(number)]])

    def _several_outputs(self) -> None:
        tokens = self._tokens
        names = self._names()
        tokens.expect("=")
        if (function := tokens.peek().text) not in _INDEX_FUNCTIONS or self._doubt:
            self._give_up(names, self._doubt or f"{function[:40]} is not a function that is worked out")
            return
        tokens.take()
        if tokens.accept("("):
            tokens.expect(")")
        self._define(names, _INDEX_FUNCTIONS[function])

    def _clear(self) -> None:
        names = []
        while self._tokens.peek().text not in (*SEPARATORS, END_OF_FILE):
            if not self._tokens.accept("(", ")"):
                names.append(self._tokens.take().text.strip("'\""))
        is_plain = all(name.isidentifier() for name in names) and not self._doubt
        if not is_plain and set(self._variables) - set(_ARGUMENT_COUNTS):
            raise UnreadableError("this clear may remove part of the case, and is not worked out")
        if names in ([], ["all"], ["variables"]):
            names = [name for name in self._variables if name not in _ARGUMENT_COUNTS]
        self._variables = {name: value for name, value in self._variables.items() if name not in names}

    def _give_up(self, names: list[str], cause: str) -> None:
        """On a statement that sets these variables. That is an error if one of them is the case."""
        if not set(names).isdisjoint(self._case_names):
            raise UnreadableError(cause)
        self._variables |= dict.fromkeys(names, Unknown(self._tokens.line, cause))
        skip_statement(self._tokens)

    def _assignment(self) -> None:
        tokens, line = self._tokens, self._tokens.line
        path = [tokens.name()]
        while tokens.accept("."):
            path.append(tokens.name())
        start = tokens.mark()
        is_variable = path[0] in self._variables
        if not self._is_assigned():
            if not (is_variable or path[0] in HARMLESS_CALLS):
                raise UnreadableError(f"{path[0][:40]} begins a statement that is not a plain assignment")
            skip_statement(tokens)  # it only shows something
        elif self._doubt:
            self._give_up(path[:1], self._doubt)
        else:
            try:
                self._assign(path, line)
            except UnreadableError as error:
                if path[0] in self._case_names:
                    raise
                tokens.go_back(start)
                self._give_up(path[:1], str(error))

    def _is_assigned(self) -> bool:
        """Whether an = follows in this statement, outside all brackets."""
        tokens, brackets = self._tokens, 0
        start = tokens.mark()
        while (word := tokens.take().text) != END_OF_FILE and (brackets or word not in ("=", *SEPARATORS)):
            brackets += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        tokens.go_back(start)
        return word == "="

    def _assign(self, path: list[str], line: int) -> None:
        tokens, name, old = self._tokens, ".".join(path), _at(self._variables, path)
        expression, row_lines = Evaluator(tokens, self._variables), self._row_lines.get(name, [])
        if tokens.accept("="):
            new = self._without_field() if tokens.accept("rmfield") else expression.value()
            self._lines[name], row_lines = line, expression.row_lines
        elif tokens.peek().text == "(" and old is not None:
            subscripts = expression.subscripts(old)
            tokens.expect("=")
            new = with_part(old, subscripts, expression.value())
            row_lines = row_lines + [line] * (len(new) - len(old))
        elif isinstance(old, list) and tokens.accept("{"):
            position = scalar(Evaluator(tokens, self._variables, end=sum(map(len, old))).value())
            tokens.expect("}")
            tokens.expect("=")
            new = with_cell(old, position, expression.value())
        else:
            raise UnreadableError(f"{name[:40]} begins a statement that is not a plain assignment")
        if tokens.peek().text not in (*SEPARATORS, END_OF_FILE):
            raise tokens.unexpected()
        if isinstance(new, dict) and new and len(path) > 1:
            raise UnreadableError("a struct cannot be copied into another")
        self._row_lines[name] = row_lines if isinstance(new, np.ndarray) and len(new) == len(row_lines) else []
        self._variables = _with(self._variables, path, new)

    def _without_field(self) -> Value:
        """The value of rmfield(struct, 'name') or rmfield(struct, {'name', ...})."""
        tokens = self._tokens
        tokens.expect("(")
        struct = Evaluator(tokens, self._variables).value()
        tokens.expect(",")
        given = Evaluator(tokens, self._variables).value()
        tokens.expect(")")
        names = [cell for row in given for cell in row] if isinstance(given, list) else [given]
        if not (isinstance(struct, dict) and all(isinstance(name, str) and name in struct for name in names)):
            raise UnreadableError("rmfield needs a struct, and names of its fields")
        return {name: value for name, value in struct.items() if name not in names}


def _at(value: Any, path: list[str]) -> Any:
    for field in path:
        value = value.get(field) if isinstance(value, dict) else None
    return value


def _with(struct: Any, path: list[str], new: Value) -> dict[str, Any]:
    """A copy, as in MATLAB no two variables share a value."""
    if not isinstance(struct, dict):
        raise UnreadableError(f"the field {path[0]} is set on something that is not a struct")
    field, *deeper = path
    return struct | {field: _with(struct.get(field, {}), deeper, new) if deeper else new}
