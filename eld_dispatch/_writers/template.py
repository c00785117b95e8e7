"""A case workbook to fill in."""

from pathlib import Path
from typing import Any

from openpyxl.comments import Comment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from .._model.schema import SETTINGS, TABLES, YES_OR_NO, Field
from .case_file import Columns, case_workbook
from .sheets import new_sheet, put_table, save_workbook
from .wording import TEXT

_EXAMPLE: dict[str, dict[str, list[Any]]] = {
    "units": {
        "unit": ["North", "River", "Peaker"],
        "pmin": [100, 50, 20],
        "pmax": [450, 280, 120],
        "cost_const": [410, 265, 140],
        "cost_linear": [7.4, 8.3, 11.6],
        "cost_quad": [0.0061, 0.0079, 0.0124],
    },
    "demand": {"period": [1], "demand_mw": [600]},
    "settings": {
        "setting": [name for name in SETTINGS if name not in ("format_version", "commit_doubt")],
        "value": [],
    },
}
_INTRODUCTION = (
    "Replace the example in units and demand, then run: eld solve THIS_FILE.xlsx",
    "Only unit, pmin, pmax and the three costs are needed. Other columns and sheets may stay empty.",
    "The columns from startup_cost on, and the startups sheet, count only with --commit or the setting commit = yes.",
    "Cost per hour = cost_const + cost_linear·P + cost_quad·P² + |valve_amp·sin(valve_freq·(pmin − P))|",
)
_MATRIX_SHEETS = {
    "losses": ("unit", "A column and a row per unit (B), then the rows B0 and B00. Loss = PᵀBP + B0·P + B00"),
    "availability": ("period", "A row per period and a column per unit: its upper limit in MW; 0 is off"),
    "minimum": ("period", "A row per period and a column per unit: its lower limit in MW, for must-take output"),
    "fuel_prices": ("period", "A row per period and a column per fuel_type or unit: its fuel_price in that period"),
}
_VALIDATED_ROWS = 10_000


def write_template(path: Path) -> None:
    tables: dict[str, Columns] = {
        kind: [(name, _EXAMPLE.get(kind, {}).get(name, [])) for name in fields] for kind, fields in TABLES.items()
    }
    book = case_workbook(tables | {kind: [(first, [])] for kind, (first, _) in _MATRIX_SHEETS.items()})
    for kind, fields in TABLES.items():
        for column, field in enumerate(fields.values(), start=1):
            unit = f" ({field.unit})" if field.unit else ""
            book[kind].cell(1, column).comment = Comment(field.meaning + unit, "eld-dispatch", height=70, width=260)
            if rule := _validation(field, kind):
                letter = get_column_letter(column)
                rule.add(f"{letter}2:{letter}{_VALIDATED_ROWS}")
                book[kind].add_data_validation(rule)
    rows = [("", "", "", line) for line in _INTRODUCTION]
    rows += [(kind, f.name, f.unit, f.meaning) for kind in TABLES if kind != "settings" for f in TABLES[kind].values()]
    rows += [(kind, "", "", meaning) for kind, (_, meaning) in _MATRIX_SHEETS.items()]
    rows += [("settings", name, "", meaning) for name, meaning in SETTINGS.items()]
    sheet = new_sheet(book, "help")
    put_table(sheet, ["Sheet", "Column", "Measured in", "Meaning"], list(zip(*rows, strict=True)), [TEXT] * 4)
    sheet.column_dimensions["D"].width, sheet.freeze_panes = 100, "A2"
    save_workbook(book, path)


def _validation(field: Field, kind: str) -> Any:
    shown = {"allow_blank": True, "showErrorMessage": True, "errorTitle": field.name}
    if field.name in YES_OR_NO:
        return DataValidation(type="list", formula1='"1,0"', error="1 or 0", **shown)
    if field.name in ("pmax", "high"):
        lower = f"{get_column_letter(list(TABLES[kind]).index(field.name))}2"  # the column before
        return DataValidation(
            type="decimal",
            operator="greaterThanOrEqual",
            formula1=lower,
            error="At least the value to its left",
            **shown,
        )
    if field.unit == "share":
        message = "A share, above 0 and at most 1"
        return DataValidation(type="decimal", operator="between", formula1="1E-9", formula2="1", error=message, **shown)
    if field.unit or field.name == "fuel_price":
        least, message = ("-1E15", "A number") if field.signed else ("0", "A number, 0 or more")
        return DataValidation(type="decimal", operator="greaterThanOrEqual", formula1=least, error=message, **shown)
    return None
