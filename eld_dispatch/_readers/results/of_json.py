"""The JSON of a solve, a check or a simulation, and its `end_state`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._model import CaseError
from ..._model.end_state import Arrival, EndState, UnitState
from ..._model.solution import COSTS_OF_NO_UNIT
from .stored import StoredResult, figure, optional_figure

_LEAST_HOURS = 1e-9


def is_result(content: Any) -> bool:
    return isinstance(content, Mapping) and isinstance(content.get("status"), str) and "periods" in content


def is_end_state(content: Any) -> bool:
    return isinstance(content, Mapping) and {"units", "stored_mwh"} <= content.keys()


@contextmanager
def _expecting(what: str, source: str) -> Iterator[None]:
    try:
        yield
    except CaseError:
        raise
    except KeyError as missing:
        raise CaseError(f"{source}: {what} has no entry {missing}") from None
    except (ValueError, TypeError, AttributeError, IndexError):
        raise CaseError(f"{source}: {what} is not laid out as `eld solve --json` writes it") from None


def result_of_json(content: Mapping[str, Any], source: str) -> StoredResult:
    if content.get("cost") is None:
        return StoredResult(source, content["status"])
    with _expecting("the result", source):
        periods = list(content["periods"])
        units = tuple(periods[0]["output_mw"])
        output_mw = [_by_name(period["output_mw"], f"{source}: output_mw") for period in periods]
        stored_mwh = _by_name(periods[-1].get("stored_mwh") or {}, f"{source}: stored_mwh")
        # A store counts as on even in an outage, as it does in a report.
        running = [{*period["running"], *stored_mwh} for period in periods] if "running" in periods[0] else None
        by_unit, state = content.get("cost_by_unit"), content.get("end_state")
        return StoredResult(
            source,
            content["status"],
            cost=figure(content["cost"], f"{source}: cost"),
            lower_bound=optional_figure(content.get("lower_bound"), f"{source}: lower_bound"),
            period_hours=figure(content.get("period_hours", 1.0), f"{source}: period_hours", _LEAST_HOURS),
            periods=tuple(str(period["period"]) for period in periods),
            units=units,
            output_mw=np.array([[own[name] for name in units] for own in output_mw]),
            on=None if running is None else np.array([[name in own for name in units] for own in running]),
            cost_by_period=np.array([figure(period["cost"], f"{source}: a period's cost") for period in periods]),
            cost_by_unit=None if by_unit is None else _by_name(by_unit, f"{source}: cost_by_unit"),
            other_costs={name: figure(content.get(name) or 0.0, f"{source}: {name}") for name in COSTS_OF_NO_UNIT},
            stored_mwh=stored_mwh,
            end_state=None if state is None else state_of_json(state, source),
            passes_by_tolerance=content.get("passes_by_tolerance") is True,
        )


def _by_name(values: Mapping[str, Any], place: str, least: float = -np.inf) -> dict[str, float]:
    return {name: figure(value, f"{place} of {name!r}", least) for name, value in values.items()}


def state_of_json(content: Mapping[str, Any], source: str) -> EndState:
    with _expecting("the end state", source):
        units = {name: _unit_state(own, f"{source}: unit {name!r}") for name, own in content["units"].items()}
        stored_mwh = _by_name(content["stored_mwh"], f"{source}: the level", 0.0)
        under_way = tuple(_arrival(own, stored_mwh, source) for own in content.get("under_way", ()))
        return EndState(str(content.get("period", "")), units, stored_mwh, under_way)


def _unit_state(own: Mapping[str, Any], place: str) -> UnitState:
    if not isinstance(own["on"], bool):
        raise CaseError(f"{place}: on must be true or false, not {repr(own['on'])[:40]}")
    hours = figure(own["hours"], f"{place}: the hours on or off", _LEAST_HOURS)
    return UnitState(own["on"], hours, figure(own["output_mw"], f"{place}: the output"))


def _arrival(own: Mapping[str, Any], stores: Mapping[str, float], source: str) -> Arrival:
    place = f"{source}: the water under way to {own['store']!r}"
    if own["store"] not in stores:
        raise CaseError(f"{place}: that is none of the stores")
    from_h = figure(own["from_h"], f"{place}: its first hour", 0.0)
    to_h = figure(own["to_h"], f"{place}: its last hour", from_h + _LEAST_HOURS)
    return Arrival(own["store"], from_h, to_h, figure(own["mwh"], f"{place}: its energy", 0.0))
