"""pandapower is kept quiet without touching the warnings and the log of the program that calls us."""

import logging
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import eld_dispatch as eld
from eld_dispatch._model.silence import pandapower_silenced


def in_another_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def test_solving_networks_in_threads_leaves_the_filters_and_the_log_level():
    case, logger = eld.load_case("pandapower:case9"), logging.getLogger("pandapower")
    eld.solve(case, method="exact")
    before = logger.level, list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        results = eld.solve_many([case] * 6, pool, method="exact")
    assert [result.status for result in results] == ["optimal"] * 6
    assert (logger.level, warnings.filters) == before


def test_only_the_calling_threads_warnings_are_muted():
    with pandapower_silenced():
        with pandapower_silenced():
            warnings.warn("ours", stacklevel=1)
        warnings.warn("still ours", stacklevel=1)
        with pytest.raises(UserWarning, match="the host's"):
            in_another_thread(warnings.warn, "the host's")
    with pytest.raises(UserWarning, match="afterwards"):
        warnings.warn("afterwards", stacklevel=1)


def test_only_the_calling_threads_pandapower_records_are_muted(caplog):
    with pandapower_silenced():
        logger = logging.getLogger("pandapower.imported_late")
        logger.error("ours")
        in_another_thread(logger.error, "another thread's")
        logging.getLogger("host").error("another library's")
    logger.error("afterwards")
    assert caplog.messages == ["another thread's", "another library's", "afterwards"]
    assert caplog.handler.filters == []


def test_a_filter_added_meanwhile_is_kept():
    before = list(warnings.filters)
    with pandapower_silenced():
        in_another_thread(warnings.simplefilter, "ignore", BytesWarning, 7)
    assert warnings.filters == [("ignore", None, BytesWarning, None, 7), *before]
