"""A run's forecast, with what really happened written over it. What the actual tables leave out is as forecast."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from ..._components import Component
from ..._components.component import CellFault
from ..._components.events import Events
from ..._components.markets import Markets
from ..._components.registry import COMPONENTS, own_tables, table_names
from ..._model import ByPeriod, Floats, Ints, Kind, System, When, mw, nearest
from ..._model.circuit import summed_by
from ..cells import Findings, Table, label, rows_of
from ..components import check_components, own_values, report_faults, table_by_name
from ..placing import placed_in_time
from ..series.area_demands import read_area_demand
from ..series.by_period import read_limits_mw
from ..series.periods import period_labels
from ..series.table import as_timed
from .finding import BY_PERIOD, areas_of
from .timing import Placement, Timeline


def with_actuals(run: System, tables: dict[str, Table], timeline: Timeline, findings: Findings) -> tuple[System, int]:
    """The case of real time, and how many of its periods make one of the plan's."""
    placements = {
        kind: timeline.place(period_labels(table, findings), as_timed(table).marks, table.where)
        for kind, table in tables.items()
        if kind in BY_PERIOD
    }
    market_labels = _market_labels(tables.get("markets"))
    has_market_series = len(market_labels) >= run.shape[0] > 1  # fewer are single periods
    if has_market_series and not timeline.are_the_cases(market_labels):
        placements["markets"] = timeline.place(market_labels, "", tables["markets"].where)
    findings.raise_any()
    findings.notes.extend(_doubt(kind, own, run) for kind, own in placements.items() if own.is_ambiguous)
    per_plan_period = math.lcm(*(own.per_plan_period for own in placements.values()))
    labels = timeline.labels(per_plan_period, list(placements.values()))
    sources = np.repeat(np.arange(run.shape[0]), per_plan_period)
    actual = run.resampled(sources, labels, run.period_hours / per_plan_period)
    for kind in (kind for kind in BY_PERIOD if kind in tables):
        rows = placements[kind].rows(len(labels), per_plan_period)
        hours = run.period_hours / placements[kind].per_plan_period
        actual = _with_series(actual, kind, tables[kind], rows, hours, findings)

    def in_plan_periods(when: When, is_series: bool = False) -> When | None:
        """Where real time numbers its own periods, a number is one of those."""
        is_ambiguous = per_plan_period > 1 and not set(labels).isdisjoint(run.demand.periods)
        return timeline.by_case_labels(when, per_plan_period) if is_series or not is_ambiguous else None

    if "events" in tables:
        actual = _with_rows(actual, Events, _placed(actual, Events, tables["events"], in_plan_periods, findings))
    if (table := tables.get("markets")) is not None:
        if "markets" in placements:
            own = _as_series(actual, table, placements["markets"], per_plan_period, findings)
        else:
            own = _placed(actual, Markets, table, partial(in_plan_periods, is_series=has_market_series), findings)
        actual = _with_markets(actual, own, table, findings)
    findings.raise_any()
    known = {name: Table(f"the actual {name}", {}) for name in table_names()}
    check_components(actual, known | {kind: tables[kind] for kind in tables if kind in BY_PERIOD}, findings)
    findings.raise_any()
    if actual.minimum:  # what is not there cannot be taken
        actual = replace(
            actual, minimum=ByPeriod(labels, np.minimum(actual.must_take_mw, np.fmin(actual.available_mw, np.inf)))
        )
    return actual.noting(*findings.notes), per_plan_period


def _doubt(kind: str, placement: Placement, run: System) -> str:
    labels = placement.labels
    return (
        f"The {len(labels):,} rows of the actual {kind} are taken for the case's periods {labels[0]} to {labels[-1]}, "
        f"and not as {len(labels) // run.shape[0]} for each of the run's {run.shape[0]:,}. For that, give both tables "
        "timestamps."
    )


def _with_series(actual: System, kind: str, table: Table, rows: Ints, hours: float, findings: Findings) -> System:
    """Only the rows that the run needs are read."""
    is_given = rows >= 0
    needed, position = np.unique(rows[is_given], return_inverse=True)
    part = replace(table, columns={name: rows_of(column, needed.tolist()) for name, column in table.columns.items()})
    part = replace(as_timed(part), written=())
    if not is_given.all():
        findings.notes.append(
            f"The actual {kind} covers {is_given.sum():,} of {len(rows):,} periods; the rest is as forecast."
        )

    def over(forecast: Floats, values: Floats) -> Floats:
        merged = forecast.copy()
        merged[is_given] = np.where(np.isnan(values[position]), forecast[is_given], values[position])
        return merged

    if kind == "demand":
        return _with_demand(actual, part, hours, over, findings)
    if kind in ("availability", "minimum"):
        given = read_limits_mw(part, actual, kind, findings, is_saved=True)
        for row, unit in np.argwhere(given.values > actual.units.pmax)[:1].tolist() if kind == "minimum" else ():
            name, period = actual.units.names[unit], actual.demand.periods[np.flatnonzero(is_given)[position == row][0]]
            findings.stop(
                f"{table.where}: in period {period}, the minimum of unit {name!r} ({mw(given.values[row, unit])}) is "
                f"above its pmax ({mw(actual.units.pmax[unit])})"
            )
        forecast = actual.available_mw if kind == "availability" else actual.must_take_mw
        changes: Any = {kind: ByPeriod(actual.demand.periods, over(forecast, given.values))}
        return replace(actual, **changes)
    spec = own_tables()[kind]
    assert spec.by_name
    component = next(own for own in COMPONENTS if spec in own.tables)
    series, own = (
        table_by_name(spec.by_name._replace(default=math.nan), part, findings),
        getattr(component.of(actual), kind),
    )
    if series is None:
        return actual
    names = tuple(dict.fromkeys((*(own.names if own else ()), *series.names)))
    merged = np.full((len(rows), len(names)), spec.by_name.default)
    if own:
        merged[:, : len(own.names)] = own.values
    columns = [names.index(name) for name in series.names]
    merged[:, columns] = over(merged[:, columns], series.values)
    return component.changed(actual, **{kind: ByPeriod(actual.demand.periods, merged, names=names)})


def _with_demand(actual: System, table: Table, hours: float, over: Any, findings: Findings) -> System:
    """One total is spread over the areas, or over a network's loads, as the forecast is."""
    forecast, network = actual.demand, actual.network
    if (given := read_area_demand(table, areas_of(actual), hours, findings)) is None:
        return actual
    if "reserve_mw" in table.columns:
        forecast = replace(forecast, reserve_mw=over(forecast.reserve_mw, given.reserve_mw))
    if given.area_mw is not None:
        assert network and network.tables
        buses = network.tables.buses
        area_mw = summed_by(
            network.load_scale(forecast) * network.loads.mw, buses.area_index[network.loads.bus], len(buses.areas)
        )
        columns = buses.positions_of(given.areas)
        area_mw[:, columns] = over(area_mw[:, columns], given.area_mw)
        return replace(
            actual, given_demand=replace(forecast, demand_mw=area_mw.sum(axis=1), areas=buses.areas, area_mw=area_mw)
        )
    demand = replace(forecast, demand_mw=over(forecast.demand_mw, given.demand_mw))
    if network and (forecast.area_mw is not None or forecast.load_factors is not None):
        loads_mw = network.load_scale(forecast) @ network.loads.mw
        if ((loads_mw == 0) & (demand.demand_mw != forecast.demand_mw)).any():
            findings.stop(f"{table.where}: where the forecast has no load, one total cannot be spread; give it by area")
        factor = (1 + (demand.demand_mw - forecast.demand_mw) / np.where(loads_mw == 0, 1.0, loads_mw))[:, None]
        if forecast.area_mw is not None:
            demand = replace(demand, area_mw=factor * forecast.area_mw)
        else:
            demand = replace(demand, load_factors=factor * network.load_scale(forecast))
    return replace(actual, given_demand=demand)


def _market_labels(table: Table | None) -> tuple[str, ...]:
    cells = table.columns["period"].cells if table and "period" in table.columns else ()
    return tuple(dict.fromkeys(filter(None, map(label, cells))))


def _read(actual: System, component: type[Component], table: Table, findings: Findings) -> Any:
    return replace(component.of(actual), **own_values(component.tables[0], table, actual, findings))


def _placed(
    actual: System,
    component: type[Component],
    table: Table,
    in_plan_periods: Callable[[When], When | None],
    findings: Findings,
) -> Any:
    """The table's rows alone, among the periods of real time."""
    own, name = _read(actual, component, table, findings), component.tables[0].name
    misplaced: list[CellFault] = []
    if when := in_plan_periods(own.when):
        own = replace(own, when=when)
    else:
        placed, misplaced = placed_in_time(replace(actual, components=(own,)))
        own = placed.components[0]
    faults = [*misplaced, *(own.faults(actual) if component is Events else ())]
    report_faults(faults, {name: table}, findings)
    return own


def _with_rows(actual: System, component: type[Component], more: Any) -> System:
    """After the forecast's."""

    def joined(first: Any, second: Any) -> Any:
        if isinstance(first, When):
            parts = {own.name: joined(getattr(first, own.name), getattr(second, own.name)) for own in fields(When)[:4]}
            return replace(first, **parts)
        return first + second if isinstance(first, tuple) else np.append(first, second)

    own, names = component.of(actual), [*component.tables[0].data_columns, "when"]
    return component.changed(actual, **{name: joined(getattr(own, name), getattr(more, name)) for name in names})


def _as_series(actual: System, table: Table, placement: Placement, per_plan_period: int, findings: Findings) -> Any:
    """Market rows, each for one of the table's own periods."""
    own, length = _read(actual, Markets, table, findings), per_plan_period // placement.per_plan_period
    row_of = {name: row for row, name in enumerate(placement.labels)}
    is_default = np.array([not name for name in own.when.first_labels])
    first = length * np.array([placement.first + row_of.get(name, 0) for name in own.when.first_labels])
    last = np.where(is_default, actual.shape[0] - 1, first + length - 1)
    return replace(own, when=replace(own.when, first=np.where(is_default, 0, first), last=last))


def _with_markets(actual: System, own: Markets, table: Table, findings: Findings) -> System:
    report_faults(_faults_of_markets(actual, own), {"markets": table}, findings)
    findings.raise_any()
    # Even a row for all periods overrides the forecast's rows, so each counts as a period's, with the defaults first.
    order = np.argsort([bool(name) for name in own.when.first_labels], kind="stable")
    columns = {name: _in_order(getattr(own, name), order) for name in Markets.tables[0].data_columns}
    labels = ("actual",) * len(order)
    return _with_rows(
        actual, Markets, replace(own, when=When(labels, labels, own.when.first[order], own.when.last[order]), **columns)
    )


def _in_order(column: Any, order: Ints) -> Any:
    return tuple(column[row] for row in order) if isinstance(column, tuple) else column[order]


def _faults_of_markets(actual: System, own: Markets) -> list[CellFault]:
    unit_of = dict(zip(Markets.of(actual).names, actual.units.of_kind(Kind.MARKET).tolist(), strict=True))
    faults, (sells_any, buys_any) = [], actual.unlimited
    for row, name in enumerate(own.market):
        if name not in unit_of:
            faults.append(
                CellFault("markets", "market", row, f"{name!r} is no market of the case{nearest(name, unit_of)}")
            )
            continue
        unit = unit_of[name]
        for side, widest_mw, has_none in (
            ("buy", actual.units.pmax, buys_any),
            ("sell", -actual.units.pmin, sells_any),
        ):
            opens = widest_mw[unit] == 0 and not np.isnan(getattr(own, f"{side}_price")[row])
            if opens or (getattr(own, f"{side}_max_mw")[row] > widest_mw[unit] and not has_none[unit]):
                text = f"market {name!r} can {side} more here than anywhere in the case; give the case this limit"
                faults.append(CellFault("markets", f"{side}_max_mw", row, text))
    return faults
