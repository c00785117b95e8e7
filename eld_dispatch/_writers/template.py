"""A case workbook to fill in."""

from pathlib import Path
from typing import Any

from openpyxl.comments import Comment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from .._components.registry import newest_version, setting_fields, table_fields
from .._model.schema import MATRIX_TABLES, Field
from .case_file import SavedColumns, case_workbook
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
}
_INTRODUCTION = (
    "Replace the example in units and demand, then run: eld solve THIS_FILE.xlsx",
    "Only unit, pmin, pmax and the three costs are needed. Other columns and sheets may stay empty.",
    "The columns startup_cost to must_run, and the startups sheet, count only with --commit or commit = yes.",
    "Cost per hour = cost_const + cost_linear·P + cost_quad·P² + |valve_amp·sin(valve_freq·(pmin − P))|",
)
_VALIDATED_ROWS = 10_000


def write_template(path: Path) -> None:
    format_tables, settings = table_fields(), setting_fields()
    tables: dict[str, SavedColumns] = {
        kind: [(name, _EXAMPLE.get(kind, {}).get(name, [])) for name in fields]
        for kind, fields in format_tables.items()
    }
    offered = [name for name in settings if name != "commit_doubt"]
    tables["settings"] = [
        ("setting", offered),
        ("value", [newest_version() if name == "format_version" else None for name in offered]),
    ]
    book = case_workbook(tables | {kind: [(first, [])] for kind, (first, _, _) in MATRIX_TABLES.items()})
    for kind, fields in format_tables.items():
        for column, field in enumerate(fields.values(), start=1):
            unit = f" ({field.unit})" if field.unit else ""
            book[kind].cell(1, column).comment = Comment(field.meaning + unit, "eld-dispatch", height=70, width=260)
            if rule := _validation(field, kind):
                letter = get_column_letter(column)
                rule.add(f"{letter}2:{letter}{_VALIDATED_ROWS}")
                book[kind].add_data_validation(rule)
    rows = [("", "", "", line) for line in _INTRODUCTION]
    rows += [
        (kind, f.name, f.unit, f.meaning)
        for kind, fields in format_tables.items()
        if kind != "settings"
        for f in fields.values()
    ]
    rows += [(kind, "", "", meaning) for kind, (_, _, meaning) in MATRIX_TABLES.items()]
    rows += [("settings", name, "", field.meaning) for name, field in settings.items()]
    sheet = new_sheet(book, "help")
    put_table(sheet, ["Sheet", "Column", "Measured in", "Meaning"], list(zip(*rows, strict=True)), [TEXT] * 4)
    sheet.column_dimensions["D"].width, sheet.freeze_panes = 100, "A2"
    save_workbook(book, path)


def _validation(field: Field, kind: str) -> Any:
    shown = {"allow_blank": True, "showErrorMessage": True, "errorTitle": field.name}
    if field.is_flag:
        return DataValidation(type="list", formula1='"1,0"', error="1 or 0", **shown)
    if field.name in ("pmax", "high"):
        lower = f"{get_column_letter(list(table_fields()[kind]).index(field.name))}2"  # the column before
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
