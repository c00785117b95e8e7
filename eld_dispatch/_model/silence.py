"""Keeping pandapower quiet in the calling thread alone.

Warning filters and log levels belong to the whole process, and `warnings.catch_warnings` is not safe in threads.
So one filter is added for the length of a call, and it matches only what the calling thread says.
"""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

# pandapower and pandas use `catch_warnings` themselves, and two threads inside it can leave its filters behind.
_one_at_a_time = threading.RLock()
_this_thread = threading.local()


def _is_silenced() -> bool:
    return getattr(_this_thread, "silenced", False)


class _MatchesInSilencedThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_silenced()


class _SilencedWarning(Warning, metaclass=_MatchesInSilencedThread):
    """As a filter's category, it matches every warning of a silenced thread and none of any other."""


_IGNORE_SILENCED = ("ignore", None, _SilencedWarning, None, 0)


@contextmanager
def pandapower_silenced() -> Iterator[None]:
    """pandapower logs and warns as it works, and this library never prints."""
    if _is_silenced():
        yield
        return
    with _one_at_a_time, _warnings_filtered(), _log_filtered():
        try:
            _this_thread.silenced = True
            yield
        finally:
            _this_thread.silenced = False


@contextmanager
def _warnings_filtered() -> Iterator[None]:
    # Unlike `simplefilter`, this does not make Python forget which warnings it has already shown.
    filters = cast(list[object], warnings.filters)
    filters.insert(0, _IGNORE_SILENCED)
    try:
        yield
    finally:
        # Another thread's `catch_warnings` may have swapped the list for a copy.
        for held in (filters, cast(list[object], warnings.filters)):
            with suppress(ValueError):
                held.remove(_IGNORE_SILENCED)


def _may_be_logged(record: logging.LogRecord) -> bool:
    return not (_is_silenced() and record.name.startswith("pandapower"))


@contextmanager
def _log_filtered() -> Iterator[None]:
    # The filter goes on handlers, since a logger's own filters do not see the records of its children.
    handlers = [*logging.getLogger("pandapower").handlers, *logging.getLogger().handlers]
    if logging.lastResort:
        handlers.append(logging.lastResort)
    for handler in handlers:
        handler.addFilter(_may_be_logged)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(_may_be_logged)
