"""A look at a zipped workbook's XML before it is loaded.

The fast loader gives errors and formulas with no value as empty cells, and allocates the whole rectangle around a
sheet's cells however far apart they are. So both are found here first.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from ..cells import Unreadable

_NO_VALUE = Unreadable("is a formula with no saved value; open the file in a spreadsheet and save it again")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ANY_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br=)|>|/)")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d{1,10})""")
_SUSPECT = re.compile(rb"""<(?:\w+:)?f[\s>/]|\bt=["']e["']""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_CELL_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_CHUNK_BYTES = 4 * 2**20
_LONGEST_ROW_BYTES = 16 * 2**20


@dataclass
class SheetFacts:
    height: int = 0
    width: int = 0
    unreadable: dict[tuple[int, int], Unreadable] = field(default_factory=dict)


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"is the spreadsheet error {code[:20]}".strip())


def inspect_xlsx(archive: ZipFile) -> dict[str, SheetFacts]:
    book = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))) for link in links}
    # Programs that cannot calculate save 0 for every formula, and ask for a calculation on loading.
    zero_is_unsaved = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
    facts = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheets/{*}sheet"):
        link = next(value for name, value in sheet.items() if name.endswith("}id"))
        with archive.open(targets[link].lstrip("/")) as xml:
            facts[sheet.get("name", "")] = _inspect_sheet(xml, zero_is_unsaved)
    return facts


def _whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    pending = b""
    while chunk := xml.read(_CHUNK_BYTES):
        pending += chunk
        cut = max((match.end() for match in _ROW_END.finditer(pending)), default=0)
        if len(pending) - cut > _LONGEST_ROW_BYTES:
            raise ValueError("a row is too long")
        yield pending[:cut]
        pending = pending[cut:]
    yield pending


def _column(letters: bytes) -> int:
    """A is 1."""
    column = 0
    for letter in letters.upper():
        column = 26 * column + letter - ord("A") + 1
    return column


def _inspect_sheet(xml: IO[bytes], zero_is_unsaved: bool) -> SheetFacts:
    facts = SheetFacts()
    for part in _whole_rows(xml):
        _measure(part, facts)
        if not _SUSPECT.search(part):
            continue
        for text in _CELL_END.split(part):
            cell = _FILLED.search(text) if _SUSPECT.search(text) else None
            if cell and (fault := _fault(cell, text, zero_is_unsaved)):
                facts.unreadable[int(cell[2]) - 1, _column(cell[1]) - 1] = fault
    return facts


def _measure(part: bytes, facts: SheetFacts) -> None:
    """Stretch the sheet's extent over these rows."""
    if cells := _FILLED.findall(part):
        letters, rows = map(set, zip(*cells, strict=True))
        facts.width = max(facts.width, *map(_column, letters))
        facts.height = max(facts.height, *map(int, rows))
    if _UNPLACED.search(part):  # cells may leave out their address
        lines = _ROW_END.split(part)
        facts.width = max(facts.width, *(len(_ANY_CELL.findall(line)) for line in lines))
        facts.height = max([facts.height + len(lines), *map(int, _ROW_NUMBER.findall(part))])


def _fault(cell: re.Match[bytes], text: bytes, zero_is_unsaved: bool) -> Unreadable | None:
    """Of a formula or an error, whose opening tag is `cell`."""
    saved = _VALUE.search(text, cell.end())
    value = saved[1] if saved else b""
    typed = _CELL_TYPE.search(cell[0])
    kind = typed[1] if typed else b""
    if kind == b"e":
        return error_cell(value.decode(errors="replace"))
    if not value and kind != b"str":  # a formula may give empty text
        return _NO_VALUE
    if value == b"0" and zero_is_unsaved:
        return _NO_VALUE
    return None


def inspect_ods(archive: ZipFile) -> dict[str, SheetFacts]:
    facts: dict[str, SheetFacts] = {}
    sheet, row, column, filled = SheetFacts(), 0, 0, False
    with archive.open("content.xml") as xml:
        for _, element in ElementTree.iterparse(xml):
            tag = element.tag.rpartition("}")[2]
            given = {name.rpartition("}")[2]: value for name, value in element.items()}
            if tag in ("table-cell", "covered-table-cell"):
                if any(name.endswith("value-type") and value == "error" for name, value in element.items()):
                    sheet.unreadable[row, column] = error_cell("".join(element.itertext()))
                elif "formula" in given and "value-type" not in given and not len(element):
                    sheet.unreadable[row, column] = _NO_VALUE
                column += int(given.get("number-columns-repeated", 1))
                if "value-type" in given or "formula" in given or len(element):
                    sheet.width, filled = max(sheet.width, column), True
            elif tag == "table-row":
                row += int(given.get("number-rows-repeated", 1))
                if filled:
                    sheet.height = row
                column, filled = 0, False
                element.clear()
            elif tag == "table":
                facts[given.get("name", "")] = sheet
                sheet, row = SheetFacts(), 0
                element.clear()
    return facts
