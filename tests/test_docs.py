import math
import re
import shlex

import pytest
from reference import ROOT

import eld_dispatch as eld
from eld_dispatch._components.registry import setting_fields, table_fields, table_names
from eld_dispatch._model import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = [
    code for page in PAGES for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
]


def column_rows(kind):
    for field in table_fields()[kind].values():
        default = field.default
        empty = "an error" if default is None else f"{default:g}" if math.isfinite(default) else "none"
        yield f"| `{field.name}` | {field.unit} | {empty} | {field.meaning} |"


def test_the_format_page_matches_the_schema():
    page = (ROOT / "docs" / "case-format.md").read_text(encoding="utf-8")
    expected = [row for kind in ("units", "demand", "zones", "startups", "storage") for row in column_rows(kind)]
    expected += [f"| `{name}` | {field.meaning} |" for name, field in setting_fields().items()]
    expected += [
        f"{getattr(schema, f'MAX_{name}'):,}" for name in ("ROWS", "CELLS", "UNITS", "PERIODS", "UNIT_PERIODS")
    ]
    assert [row for row in expected if row not in page] == []


@pytest.mark.parametrize("kind", ["reserves", "reserve_offers", "markets", "groups", "limits", "events"])
def test_the_system_page_matches_the_schema(kind):
    page = (ROOT / "docs" / "system.md").read_text(encoding="utf-8")
    assert "\n".join(column_rows(kind)) in page


@pytest.mark.parametrize("kind", ["cogeneration", "regions", "boilers"])
def test_the_heat_page_matches_the_schema(kind):
    assert "\n".join(column_rows(kind)) in (ROOT / "docs" / "heat.md").read_text(encoding="utf-8")


def test_every_table_is_in_the_format_page():
    page = (ROOT / "docs" / "case-format.md").read_text(encoding="utf-8")
    assert [name for name in table_names() if f"`{name}`" not in page and f"## {name}\n" not in page] == []


@pytest.mark.parametrize("code", SNIPPETS, ids=range(len(SNIPPETS)))
def test_python_snippets_run_and_print_the_numbers_that_they_state(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed
    if stated := re.search(r"\)  # ([-\d. ]+)\n$", code):
        assert list(map(float, printed.split())) == pytest.approx(list(map(float, stated[1].split())), abs=1e-4)


def test_the_readmes_commands_run(cli):
    commands = re.findall(r"^eld (.*)", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    commands = [command.replace("simulate week", "simulate week --to 2026-04-27") for command in commands]  # one day
    assert [cli(*shlex.split(command, comments=True)).code for command in commands] == [0] * 7


def test_links_lead_somewhere():
    links = [
        (page, target) for page in PAGES for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert [target for page, target in links if not (page.parent / target).exists()] == []


def test_files_saved_in_format_1_still_open():
    saved = ROOT / "tests" / "data" / "format1"
    assert eld.load_case(saved / "case.xlsx") == eld.load_case(saved / "case")
    assert eld.check(saved / "case.xlsx", saved / "schedule_report.xlsx").status == "optimal"
    assert eld.check("6unit", saved / "report.xlsx").cost == pytest.approx(15449.899525)
