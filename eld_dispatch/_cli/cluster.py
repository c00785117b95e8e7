"""`--scheduler`: a client of a Dask cluster, for the commands that run many solves."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from .._model import CaseError, listed
from .._writers.terminal import say
from .console import console

_PACKAGE = "eld-dispatch"
_CONNECT_WITHIN_S = 10.0


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """The client, to be passed as an `executor`. With no address it is None, which means the local cores."""
    if address is None:
        yield None
        return
    with _client(address) as client:
        _check_workers(client, address)
        yield client


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError(f'--scheduler needs Dask, which is not installed: pip install "{_PACKAGE}[dask]"') from None
    example = "`dask scheduler` prints its address, such as tcp://HOST:8786"
    if not address.strip():  # Dask would start a cluster of its own
        raise CaseError(f"--scheduler is empty; {example}")
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what the command tells in a line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_WITHIN_S, set_as_default=False)
    except OSError:
        raise CaseError(f"--scheduler {address}: no scheduler answers in {_CONNECT_WITHIN_S:g} s; {example}") from None
    except Exception as error:  # Dask has no one error for an address that it cannot use
        raise CaseError(f"--scheduler {address}: it cannot be used ({error}); {example}") from None


def _check_workers(client: Any, address: str) -> None:
    """Another release could solve by other rules."""
    found = client.run(version, _PACKAGE, on_error="return")
    if not found:
        say(console(stderr=True), f"The cluster has no workers yet; the work waits for one: dask worker {address}")
    lacking = [worker for worker, own in found.items() if isinstance(own, PackageNotFoundError)]
    others = [f"{worker} ({own})" for worker, own in found.items() if isinstance(own, str) and own != version(_PACKAGE)]
    if lacking or others:
        needed = f"{_PACKAGE} {version(_PACKAGE)}"
        raise CaseError(f"--scheduler {address}: install {needed} on worker {listed(lacking + others)}")


def is_lost(client: Any) -> bool:
    """Whether there was a scheduler, and it no longer answers."""
    return client is not None and client.status != "running"


def lost_scheduler(address: str | None) -> CaseError:
    return CaseError(f"--scheduler {address}: it was lost, so the work that was unfinished is reported as failed")
