import contextlib
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleets import random_tables
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import CASES, ROOT
from sheets import TABLE, save

import eld_dispatch as eld

EXAMPLES = int(os.environ.get("ELD_RANDOM_FILES", "60"))
AWKWARD = [
    "Total",
    "Demand",
    "B0",
    "B00",
    "B",
    "unit",
    "pmax",
    "a",
    "1",
    "2",
    "01",
    "1.0",
    "1,234",
    "=1+1",
    "'x",
    "-",
    "a;b",
    'q"',
    "#N/A",
    "MW",
    "period",
    "1e3",
    "Note: x",
    "_x0041_",
    "TRUE",
    "1+P",
    "---",
]
NAMES = st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=8), min_size=4, max_size=4, unique=True)


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 10**6), NAMES, NAMES, st.booleans())
def test_any_case_survives_both_formats(seed, names, periods, scheduled):
    tables, rename = random_tables(seed), {f"G{index}": name for index, name in enumerate(names)}
    for name in ("units", "zones", "fuels", "losses"):
        if tables[name] is not None:
            tables[name] = tables[name].assign(unit=tables[name].unit.map(lambda unit: rename.get(unit, unit)))
            tables[name].columns = [rename.get(column, column) for column in tables[name].columns]
    if scheduled:
        tables["units"] = tables["units"].assign(emission_quad=1 / 3, reserve_max=7, in_service=seed % 3 > 0)
        tables["demand"] = {"period": periods, "demand_mw": [1e-7, 1.234, 1e8 / 3, 0], "reserve_mw": 2.5}
        tables["availability"] = pd.DataFrame(
            zip(periods, [0, np.nan, 500, 600], strict=True), columns=["period", names[0]]
        )
        tables["settings"] = {"loss_base_mva": 1, "period_hours": 0.25, "currency": names[1], "source": names[2]}
    try:
        case = eld.Case.from_frames(**tables, name="case")
    except eld.CaseError:
        assume(False)  # names that are empty, or equal once trimmed
    with tempfile.TemporaryDirectory() as folder:
        for name in ("c.xlsx", "c"):
            case.save(Path(folder, name))
            assert eld.load_case(Path(folder, name)) == case


SAMPLES = [*sorted((ROOT / "tests" / "data" / "typed").glob("*.*")), CASES / "6unit.xlsx"]


@settings(max_examples=5 * EXAMPLES)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.binary(max_size=4) | st.sampled_from([b",", b"\n", b'"', b";", b"e999", b" "]),
        ),
        max_size=5,
    ),
)
def test_mangled_bytes_give_a_case_or_a_case_error(sample, edits):
    data = sample.read_bytes()
    for share, length, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + length :]
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(eld.CaseError):
        Path(folder, sample.name).write_bytes(data)
        assert eld.load_case(Path(folder, sample.name)).unit_names


CELLS = st.sampled_from(
    [None, 0, -1, 1e300, 0.5, True, *AWKWARD, "b", "c", "e", "f", "Hour", "B matrix", "low", "high", "POZ", "equation"]
)


@settings(max_examples=5 * EXAMPLES)
@given(
    st.sampled_from(["6unit", "10unit_fuels"]),
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 9), st.integers(0, 9), CELLS), max_size=8),
)
def test_mangled_cells_give_a_case_or_a_case_error(name, edits):
    files = sorted((CASES / "csv" / name).iterdir())
    sheets = [[line.split(",") for line in file.read_text().splitlines()] for file in files]
    for sheet, row, column, cell in edits:
        rows = sheets[sheet % len(sheets)]
        cells = rows[row % len(rows)]
        cells[column % (len(cells) + 1) : column % (len(cells) + 1) + 1] = [cell]
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(eld.CaseError):
        for file, rows in zip(files, sheets, strict=True):
            save(Path(folder, file.name), rows)
        assert eld.load_case(folder).unit_names


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_other_workbooks_cut_short(tmp_path, suffix):
    data = save(tmp_path / f"f{suffix}", TABLE).read_bytes()
    (tmp_path / f"f{suffix}").write_bytes(data[: len(data) // 3])
    with pytest.raises(eld.CaseError, match="damaged"):
        eld.load_case(tmp_path / f"f{suffix}")
