"""Compiled code is cached under the right digest, and numba's own settings are left to the caller."""

import errno
import threading
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import eld_dispatch as eld
from eld_dispatch._cli.console import with_progress
from eld_dispatch._jit import SOURCE_DIGEST, cache, helper, inlined, kernel, on_compile
from eld_dispatch._jit.digest import compiled_sources, source_digest

SOURCES = {
    "_jit/__init__.py": "",
    "limits.py": "TOLERANCE = 1e-6",
    "system.py": "class System: ...",
    "formulas.py": "def quadratic(p): ...",
    "fleet.py": "from .limits import TOLERANCE\nfrom .system import System\nSLACK = TOLERANCE / 2",
    "search/__init__.py": "",
    "search/moves.py": "from .. import formulas as f\nfrom .._jit import (\n    kernel,\n)\nfrom ..fleet import SLACK",
    "search/runs.py": "from .._jit import core_count\nfrom ..system import System\nfrom .moves import advance",
}


@pytest.mark.parametrize(
    ("edited", "compiles_again"),
    [
        ("_jit/__init__.py", True),
        ("search/moves.py", True),
        ("formulas.py", True),
        ("fleet.py", True),
        ("limits.py", True),
        ("system.py", False),
        ("search/runs.py", False),
    ],
)
def test_the_digest_follows_what_kernels_depend_on(tmp_path, edited, compiles_again):
    for name, source in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    before = source_digest(tmp_path)
    (tmp_path / edited).write_text(SOURCES[edited] + "\nCHANGED = 1")
    assert (source_digest(tmp_path) != before) == compiles_again


def test_the_digest_holds_the_formulas_and_no_reader():
    package = Path(eld.__file__).parent
    sources = {path.relative_to(package).as_posix() for path in compiled_sources(package)}
    assert {"_model/formulas.py", "cdmde/_settings.py", "cdmde/_operators.py"} <= sources
    assert [name for name in sources if name.startswith(("_readers", "_writers", "_api", "_cli"))] == []


def double(x):
    return 2 * x


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "CACHE_ROOT", tmp_path)
    return tmp_path


def test_a_kernel_is_compiled_once_into_our_own_folder(empty_cache):
    heard = []
    with on_compile(lambda: heard.append("compiling")):
        assert [kernel(double)(2), kernel(double)(3)] == [4, 6]
    assert heard == ["compiling"]
    assert len(list((empty_cache / SOURCE_DIGEST).rglob("*.nbc"))) == 1


def doubled_anew(value):
    """As in a new process: the result, and whether the kernel had to be compiled."""
    heard = []
    with on_compile(lambda: heard.append("compiling")):
        return kernel(double)(value), bool(heard)


DAMAGES = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: data[::-1],
    "zeros inside": lambda data: data[:200] + bytes(len(data) - 400) + data[-200:],
}


@pytest.mark.parametrize("suffix", [".nbc", ".nbi"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_replaced(empty_cache, suffix, damage):
    kernel(double)(2)
    [file] = empty_cache.rglob(f"*{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [doubled_anew(21), doubled_anew(4)] == [(42, True), (8, False)]


def test_code_for_other_arguments_is_never_run(empty_cache):
    doubled_anew(2), doubled_anew(0.5)
    for_integers, for_floats = sorted(empty_cache.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert [doubled_anew(1.25), doubled_anew(1.75)] == [(2.5, True), (3.5, False)]


def test_with_a_full_disk_a_kernel_still_runs(empty_cache, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache.caching.os, "replace", refuse)
    assert [doubled_anew(21), doubled_anew(4)] == [(42, True), (8, True)]


def test_numbas_cache_folder_is_never_swapped(empty_cache, monkeypatch):
    seen, make_folder = set(), cache.caching.os.makedirs

    def watching(*arguments, **options):
        seen.add(numba.config.CACHE_DIR)
        make_folder(*arguments, **options)

    monkeypatch.setattr(cache.caching.os, "makedirs", watching)
    kernel(double)
    assert seen == {numba.config.CACHE_DIR}


def test_with_nowhere_to_write_a_kernel_still_runs(empty_cache, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr(cache.caching.os, "makedirs", refuse)
    heard = []
    with on_compile(lambda: heard.append("compiling")):
        assert kernel(double)(2) == 4
    assert heard == ["compiling"]


def test_the_compiling_of_other_threads_and_other_code_is_not_heard(empty_cache):
    heard, ours = [], kernel(double)
    with on_compile(lambda: heard.append("compiling")):
        assert numba.njit(double)(2) == 4
        thread = threading.Thread(target=ours, args=(2,))
        thread.start()
        thread.join()
    assert (len(list(empty_cache.rglob("*.nbc"))), heard) == (1, [])


def test_the_command_says_once_that_it_compiles(empty_cache, capsys):
    def work(progress):
        with on_compile(lambda: progress("compiling", 0.0)):
            return kernel(double)(2) + kernel(double)(0.5)

    assert with_progress(work) == 5
    assert capsys.readouterr().err.count("another kind of run may need more") == 1
    assert with_progress(work) == 5
    assert capsys.readouterr().err == ""


class Limits(NamedTuple):
    low: np.ndarray
    high: np.ndarray


class Plant(NamedTuple):
    is_on: bool
    limits: Limits
    output: np.ndarray
    same_output: np.ndarray


@inlined
def clipped(limits, unit, p):
    return min(max(p, limits.low[unit]), limits.high[unit])


@helper
def raise_in_turn(plant, step):
    for unit in range(1, len(plant.output)):
        plant.output[unit] = clipped(plant.limits, unit, plant.same_output[unit - 1] + step)


def raise_twice(plant):
    if plant.is_on:
        raise_in_turn(plant, 1)
        raise_in_turn(plant, 2.5)


@pytest.mark.parametrize(("is_on", "expected"), [(True, [0, 2.5, 5, 6] + [6] * 30), (False, [0] * 34)])
def test_helpers_reach_nested_tuples_whose_arrays_overlap(empty_cache, is_on, expected):
    output = np.zeros(34)
    kernel(raise_twice)(Plant(is_on, Limits(np.zeros(34), np.full(34, 6.0)), output, output))
    assert output.tolist() == expected
