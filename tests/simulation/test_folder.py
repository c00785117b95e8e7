"""A run's folder: its tables, and going on after a cut."""

import pandas as pd
import pytest

import eld_dispatch as eld

UNITS = {"unit": ["base", "=peaker"], "pmin": [40, 10], "pmax": [100, 80], "cost_linear": [10.0, 60], "min_up_h": 2}
CELL = {"unit": "cell", "charge_max": 15, "discharge_max": 15, "energy_max_mwh": 40, "energy_start_mwh": 20}
FORECAST = [60, 90, 150, 170, 120, 70, 65, 140]
ACTUAL = {"demand": pd.DataFrame({"demand_mw": [mw + miss for mw in FORECAST for miss in (-3, 4)]})}


def simulated(out, forecast=FORECAST, **options):
    case = eld.Case.from_frames(UNITS, forecast, storage=[CELL])
    return eld.simulate(case, out=out, commit=True, unserved_price=900, **({"step": 2, "look_ahead": 1} | options))


class PowerCut(BaseException):
    pass


@pytest.mark.parametrize(("writes", "actual"), [(1, None), (5, None), (6, None), (13, None), (9, ACTUAL), (17, ACTUAL)])
def test_a_run_that_is_cut_off_goes_on_with_no_hole_or_repeat(writes, actual, tmp_path, monkeypatch):
    from eld_dispatch._writers import run_folder

    whole, left, write_files = simulated(None, actual=actual), iter(range(writes)), run_folder.write_files

    def cut_off(files):
        if next(left, None) is None:
            raise PowerCut
        write_files(files)

    with monkeypatch.context() as patched, pytest.raises(PowerCut):
        patched.setattr(run_folder, "write_files", cut_off)
        simulated(tmp_path, actual=actual)
    resumed = simulated(tmp_path, actual=actual, resume=True)
    assert resumed.status == "feasible"
    pd.testing.assert_frame_equal(resumed.dispatch.schedule, whole.dispatch.schedule)
    saved = pd.read_parquet(tmp_path / "output_mw")
    assert saved.period.tolist() == [str(period) for period in whole.dispatch.schedule.index]
    assert saved.drop(columns="period").to_numpy() == pytest.approx(whole.dispatch.schedule.to_numpy())
    assert pd.read_parquet(tmp_path / "periods").cost.sum() == pytest.approx(whole.cost)


def test_a_damaged_step_is_done_again(tmp_path):
    whole = simulated(tmp_path)
    (tmp_path / ".state" / "000004.npz").write_bytes(b"PK")
    assert simulated(tmp_path, resume=True).cost == pytest.approx(whole.cost)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--resume"),
        ({"resume": True, "step": 4}, "another --step"),
        ({"resume": True, "forecast": [61, *FORECAST[1:]]}, "another case"),
        ({"resume": True, "actual": ACTUAL}, "real time"),
    ],
)
def test_a_folder_of_another_run_is_refused(options, words, tmp_path):
    simulated(tmp_path)
    with pytest.raises(eld.CaseError, match=words):
        simulated(tmp_path, **options)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(eld.CaseError, match="new or an empty folder"):
        simulated(tmp_path, resume=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_tomorrow_starts_from_the_folder(tmp_path):
    today = simulated(tmp_path, end=4)
    tomorrow = simulated(None, start=5, initial=tmp_path)
    level_mwh = today.dispatch.stored_mwh["cell"].iloc[-1] - tomorrow.dispatch.schedule["cell"].iloc[0]
    assert tomorrow.dispatch.stored_mwh["cell"].iloc[0] == pytest.approx(level_mwh)


def test_the_penalty_of_a_long_limit_is_in_the_tables_once(tmp_path):
    quota = {"limit": "quota", "member": "base", "measure": "energy", "max": 100, "price": 5}
    case = eld.Case.from_frames(UNITS, [80] * 6, limits=[quota])
    run = eld.simulate(case, step=2, look_ahead=0, out=tmp_path)
    periods = pd.read_parquet(tmp_path / "periods")
    assert periods.penalty_cost.tolist() == pytest.approx([0] * 5 + [5 * (6 * 70 - 100)])
    assert periods.cost.sum() == pytest.approx(run.cost)
