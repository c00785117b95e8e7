"""The tutorial's commands, run in order, print what it shows."""

import re
import shlex
import shutil

import pandas as pd
import pytest
from reference import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
FILES = ROOT / "examples" / "tutorial"
STEPS = re.findall(r"```console\n\$ eld (.*?)\n(.*?)```", PAGE, re.DOTALL)


def is_printed(shown, printed):
    """Spacing does not count, and `...` stands for anything."""
    pattern = ".*".join(re.escape("".join(part.split())) for part in shown.split("..."))
    return any(re.fullmatch(pattern, "".join(line.split())) for line in printed.splitlines())


def cost_in(text):
    return float(re.search(r"^Cost +([\d,.]+)", text, re.MULTILINE)[1].replace(",", ""))


def test_the_commands_print_what_is_shown(cli, tmp_path):
    for name in ("fleet.csv", "load.csv"):
        shutil.copy(FILES / name, tmp_path)
    assert len(STEPS) == PAGE.count("$ eld") > 0
    for command, shown in STEPS:
        arguments, lines = shlex.split(command), shown.splitlines()
        run = cli(*arguments, *(["--time-limit", 600] if "--commit" in arguments else []))  # for a busy machine
        assert run.code == 0, run.err
        if "--gap" in arguments:
            gap = float(arguments[arguments.index("--gap") + 1])
            assert cost_in(run.out) == pytest.approx(cost_in(lines.pop(0)), rel=gap)
        assert [line for line in lines if not is_printed(line, run.out + run.err)] == []
    assert {"Schedule", "Commitment"} <= set(pd.read_excel(tmp_path / "week.xlsx", sheet_name=None))


def test_the_table_shown_is_the_file():
    shown = [line.strip("|").split("|")[:-1] for line in PAGE.splitlines() if line.count("|") > 10 and "--" not in line]
    in_file = pd.read_csv(FILES / "fleet.csv", header=None, skiprows=2, dtype=str, keep_default_na=False)
    assert [[cell.strip() for cell in row] for row in shown] == in_file.iloc[:, :10].to_numpy().tolist()
