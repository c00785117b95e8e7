"""Reading a case as a reading file says, and refusing guesses.

An entry that the reader finds by itself only confirms it, so an unedited file changes no number. Any other entry is
passed on as --columns would be, and the input is read again, since one answer can change what is made of the rest.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from .._model import CaseError, nearest
from .._model.reading import IGNORE, OPEN, ColumnRead
from .account import AS_TOLD
from .as_read import CaseAsRead
from .meaning.hints import PER_KWH, Hints, columns_option, known_meaning, meanings, names
from .reading_file import ReadingFile, StatedColumn

Found = dict[tuple[str, str], ColumnRead]  # by table and header

_MOST_PASSES = 8
_SAME_SCALE = 1e-9


def settled(
    read: Callable[[Hints], CaseAsRead], hints: Hints, file: ReadingFile | None, strict: bool, table: str = ""
) -> CaseAsRead:
    """With a `table`, only that is being read. The case keeps the file and `strict`, for tables added later."""
    case = _as_stated(read, hints, file, table) if file else read(hints)
    if strict:
        _refuse_guesses(case.system.reading)
    return replace(case, reading_file=file, is_strict=strict)


def _as_stated(read: Callable[[Hints], CaseAsRead], hints: Hints, file: ReadingFile, table: str) -> CaseAsRead:
    """--columns comes before the file."""
    own = [statement for statement in file.statements if table in ("", statement.table)]
    statements = [
        statement for statement in own if not any(names(given, statement.header) for given in hints.by_header)
    ]
    for _ in range(_MOST_PASSES):
        try:
            case = read(hints)
        except CaseError as error:
            amended = _amended(hints, statements, _by_header(error._reading), has_failed=True)
            if amended == hints:
                error._reading = _confirmed(error._reading, statements)
                raise _blaming_the_file(error, statements) from None
        else:
            amended = _amended(hints, statements, _by_header(case.system.reading), has_failed=False)
            if amended == hints:
                break
        hints = amended
    else:
        raise CaseError(f"{file.path}: its entries do not go together; save the reading afresh with `eld read --save`")
    _check_obeyed(statements, _by_header(case.system.reading))
    system = replace(case.system, reading=_confirmed(case.system.reading, statements))
    if system.origin:
        system = replace(system, origin=replace(system.origin, paths=(*system.origin.paths, str(file.path.resolve()))))
    return case.having(system).noting(f"The columns are read as {file.path} says.")


def _by_header(reading: Iterable[ColumnRead]) -> Found:
    return {(column.table, column.header): column for column in reading}


def _column_for(statement: StatedColumn, found: Found) -> ColumnRead | None:
    """A column of a refused file may have been listed under the wrong table."""
    elsewhere = (column for (_, header), column in found.items() if header == statement.header)
    return found.get((statement.table, statement.header)) or (
        next(elsewhere, None) if statement.table == "units" else None
    )


def _has_scale(column: ColumnRead, statement: StatedColumn) -> bool:
    return statement.scale is None or math.isclose(column.scale or 1.0, statement.scale, rel_tol=_SAME_SCALE)


def _amended(hints: Hints, statements: list[StatedColumn], found: Found, has_failed: bool) -> Hints:
    """With what the reader has not found by itself."""
    by_header, factors, may_be_absent = dict(hints.by_header), dict(hints.factors), set(hints.may_be_absent)
    tables = {table for table, _ in found}
    for statement in statements:
        header, column = statement.header, _column_for(statement, found)
        if column is None:
            if not (has_failed or (statement.table in tables and statement.meaning != IGNORE)):
                continue
            if not known_meaning(statement.meaning) and has_failed:
                continue
            if statement.table not in (*tables, "units") or statement.meaning == IGNORE:
                may_be_absent.add(header)
        elif header in hints.by_header:
            if column.scale and not _has_scale(column, statement):
                factors[header] = factors.get(header, 1.0) * (statement.scale or 1.0) / column.scale
            continue
        elif column.meaning == statement.meaning and (column.scale is None or _has_scale(column, statement)):
            continue
        if not known_meaning(statement.meaning):
            raise CaseError(_no_meaning(statement, column))
        by_header.setdefault(header, statement.meaning)
    return replace(hints, by_header=by_header, factors=factors, may_be_absent=frozenset(may_be_absent))


def _no_meaning(statement: StatedColumn, column: ColumnRead | None) -> str:
    if column and column.meaning != OPEN and not known_meaning(column.meaning):
        return (
            f"{statement.place}: {statement.header!r} is read as {column.meaning}, which can only be confirmed or "
            "changed to ignore. For another unit of measure, end the column's header with it, such as (MW) or (%)"
        )
    advice = nearest(statement.meaning, meanings()) or f", which are {', '.join(meanings())}"
    return f"{statement.place}: {statement.meaning!r} is none of the meanings{advice}"


def _check_obeyed(statements: list[StatedColumn], found: Found) -> None:
    problems = []
    first: dict[str, StatedColumn] = {}
    for statement in statements:
        column, namesake = _column_for(statement, found), first.setdefault(statement.header, statement)
        if column is None or (column.meaning == statement.meaning and _has_scale(column, statement)):
            continue
        subject = f"{statement.place}: {statement.header!r}"
        if sum(own.header == statement.header for own in found.values()) > 1 and namesake.meaning != statement.meaning:
            problems.append(f"{subject} heads columns of two tables, which cannot be told apart; rename one")
        elif column.meaning == IGNORE and statement.meaning != "fuel_price":  # --fuel-prices takes a column's place
            problems.append(f"{subject} is to be {statement.meaning}, but {column.why}. Correct it, or make it ignore")
        elif column.meaning != IGNORE and not _has_scale(column, statement):
            problems.append(f"{subject} cannot be scaled; make its scale null")
    if problems:
        raise CaseError(*problems)


def _confirmed(reading: tuple[ColumnRead, ...], statements: list[StatedColumn]) -> tuple[ColumnRead, ...]:
    found = _by_header(reading)
    stated = {_column_for(statement, found) for statement in statements}
    return tuple(
        replace(column, certain=True, why=AS_TOLD) if column in stated and column.meaning != OPEN else column
        for column in reading
    )


def _blaming_the_file(error: CaseError, statements: list[StatedColumn]) -> CaseError:
    """The reader takes all that it is told for --columns."""
    problems = error.problems
    for statement in statements:
        said = f"names {statement.header!r}"
        problems = tuple(problem.replace(f"--columns {said}", f"{statement.place} {said}") for problem in problems)
    renamed = CaseError(*problems)
    renamed._reading = error._reading
    return renamed


def _refuse_guesses(reading: tuple[ColumnRead, ...]) -> None:
    guessed = [column for column in reading if not column.certain]
    if not guessed:
        return
    problems = [
        f"{column.place}: --strict takes no guess, and this is one: {column.in_words()}; {column.why}"
        for column in guessed
    ]
    cure = "To settle it, write the reading with `eld read CASE --save`, check that file, and give it as --reading"
    pairs = [(column.header, _as_option(column)) for column in guessed]
    if all(meaning for _, meaning in pairs):
        cure += f". Or, if all is right, give {columns_option(*pairs)}"
    error = CaseError(*problems, cure)
    error._reading = reading
    raise error


def _as_option(column: ColumnRead) -> str:
    """The meaning that says it all, if there is one."""
    if column.header.startswith("(") or column.meaning == "initial_h":  # it has no header; it may hold states
        return ""
    if "per kWh" in column.why and column.scale != 1:
        return known_meaning(column.meaning + PER_KWH)
    return known_meaning(column.meaning) if column.scale in (None, 1) else ""
