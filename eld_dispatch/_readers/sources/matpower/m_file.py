"""A .m file → the fields of its case. Assignments and `if` are followed; any other statement is refused."""

from typing import Any

import numpy as np

from ...._model import CaseError
from ...._model.matpower import Value
from .case import Fields, Places
from .expressions import Evaluator
from .operations import matrix, with_part
from .tokens import END_OF_FILE, Tokens, UnreadableError

_CURE = (
    "A case file is never run. Correct the line, or if it is sound, let MATPOWER write the case as plain numbers: "
    "savecase('plain.m', loadcase('NAME'))"
)
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_SEPARATORS = (";", ",", "\n")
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
        while tokens.peek().text not in (*_SEPARATORS, "(", END_OF_FILE):  # files are often given names like case-9
            tokens.take()
        if tokens.accept("("):
            self._names(closing=")")

    def _names(self, closing: str = "]") -> list[str]:
        names = []
        while not self._tokens.accept(closing):
            names.append("~" if self._tokens.accept("~") else self._tokens.name())
            self._tokens.accept(",")
        return names

    def _skip_separators(self) -> None:
        while self._tokens.accept(*_SEPARATORS):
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
            self._statement()
            if tokens.peek().text not in (*_SEPARATORS, END_OF_FILE):
                raise tokens.unexpected()

    def _if(self) -> str:
        word = "if"
        while word in ("if", "elseif") and not self._condition():
            word = self._skip_block()
        if word == "end":
            return word
        word = self._block()
        while word in ("else", "elseif"):
            word = self._skip_block()
        if word not in ("end", "return"):
            raise UnreadableError("an if has no end")
        return word

    def _condition(self) -> bool:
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
            names = self._names()
            tokens.expect("=")
            if (function := tokens.name()) not in _INDEX_FUNCTIONS:
                raise UnreadableError(f"{function[:40]} is not a function that is worked out")
            if tokens.accept("("):
                tokens.expect(")")
            self._define(names, _INDEX_FUNCTIONS[function])
        else:
            self._assignment()

    def _define(self, names: list[str], constants: dict[str, int]) -> None:
        if len(names) > len(constants):
            raise UnreadableError(f"this function gives only {len(constants)} values")
        for name, number in zip(names, constants.values(), strict=False):
            self._variables[name] = np.array([[float(number)]])

    def _assignment(self) -> None:
        tokens, line = self._tokens, self._tokens.line
        path = [tokens.name()]
        while tokens.accept("."):
            path.append(tokens.name())
        name, old = ".".join(path), _at(self._variables, path)
        expression = Evaluator(tokens, self._variables)
        if tokens.accept("="):
            new = expression.value()
            self._lines[name], self._row_lines[name] = line, expression.row_lines
        elif tokens.peek().text == "(" and old is not None:
            subscripts = expression.subscripts(old)
            tokens.expect("=")
            new = with_part(old, subscripts, expression.value())
        else:
            raise UnreadableError(f"{name[:40]} begins a statement that is not a plain assignment")
        if isinstance(new, dict) and len(path) > 1:
            raise UnreadableError("a struct cannot be copied into another")
        if isinstance(new, np.ndarray) and len(new) != len(self._row_lines.get(name, [])):
            self._row_lines[name] = []
        self._variables = _with(self._variables, path, new)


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
