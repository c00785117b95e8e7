"""What a solved program says besides its outputs: prices, and a Lagrangian relaxation."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._components import UnservedLoad
from ..._components.network.dc_flows import DcFlowLimits
from ..._model import TOLERANCE_MW, Bools, Floats
from ..._model.solution import PriceKind, Prices
from ..._program import BALANCE, Answer, Clock, Fleet, Model
from ..arcs import slope
from .amounts import AmountPrices
from .segments import all_segments

_ROUNDING = 1e-14  # of the sizes of a Lagrangian's terms; taken off its constant
_SOLVE_ROUNDING = 1e-11  # the same, for terms that come from a sparse solve


def balance_duals(model: Model, duals: Floats) -> Floats:
    return model.duals_by_index(BALANCE, duals, (model.fleet.shape[0],))


def read_prices(model: Model, duals: Floats, kind: PriceKind) -> Prices:
    """In the case's own money."""
    duals = duals * model.problem.money_unit
    prices = model.problem.prices_from_balance(kind, balance_duals(model, duals))
    for component in model.problem.components:
        prices = component.add_prices(model, duals, prices)
    return prices


def next_mw_prices(model: Model, answer: Answer, clock: Clock) -> Prices:
    """Where the duals are not unique, each price is that of one more MW; or of the last, if no more can be served."""
    if model.has_flow_variables:  # too many duals are tied together to work out their range
        return read_prices(model, answer.duals, "marginal")
    with clock.loading():
        from ..._program.dual_range import dual_range

    money_unit, system = model.problem.money_unit, model.system
    emission_per_mwh = system.emission_per_mwh if system.emission else 1.0

    def read(duals: Floats) -> Floats:
        """In the solvers' money, where a small effect on a price can be told from rounding. Last is the cap's."""
        prices = read_prices(model, duals / money_unit, "marginal")
        of_load = prices.balance if prices.bus is None else np.column_stack([prices.balance, prices.bus]).ravel()
        of_cap = [-(prices.emission_cap or 0.0) * emission_per_mwh]
        return np.concatenate([of_load, *(slopes.ravel() for slopes in prices.slopes.values()), of_cap])

    priced = [component.name for component in model.problem.components if component.moves_prices]
    blocks = [block for block in model.program.row_blocks if block.name in (BALANCE, *priced)]
    last_mw, next_mw = dual_range(model.program, answer, read, np.concatenate([b.positions for b in blocks]), clock)
    prices = read_prices(model, answer.duals, "marginal")
    if prices.emission_cap is not None:
        prices = replace(prices, emission_cap=max(float(-money_unit * next_mw[-1] / emission_per_mwh), 0.0))
    load_count = prices.balance.size + (0 if prices.bus is None else prices.bus.size)
    next_mw[:load_count] = np.minimum(
        next_mw[:load_count], (UnservedLoad.of(system).unserved_price or np.inf) / money_unit
    )
    chosen = money_unit * np.where(np.isfinite(next_mw), next_mw, np.where(np.isfinite(last_mw), last_mw, np.nan))
    ends = np.cumsum([load_count, *(slopes.size for slopes in prices.slopes.values())])
    of_load, *others = (part.reshape(model.fleet.shape[0], -1) for part in np.split(chosen, ends)[:-1])
    slopes = dict(zip(prices.slopes, others, strict=True))
    return replace(prices, balance=of_load[:, 0], bus=None if prices.bus is None else of_load[:, 1:], slopes=slopes)


@dataclass(frozen=True)
class Lagrangian:
    """The components' rows moved into the cost. No feasible dispatch gets dearer, so a bound on the new cost holds."""

    adder: Floats  # per MW, by period and unit
    constant: Floats  # by period
    amount_prices: AmountPrices = field(default_factory=dict)  # on the fuel and the emission that are curved


def price_couplings(model: Model, duals: Floats, cuts: Bools | None = None) -> Lagrangian:
    """Any duals will do. With `cuts`, by period, only the rows that reach across one are moved."""
    program, (periods, count) = model.program, model.fleet.shape
    matrix = program.matrix()
    row_period = np.zeros(len(duals), np.int64)
    moved = np.zeros(len(duals), bool)
    flow_limits = [own for own in model.problem.components if isinstance(own, DcFlowLimits)]
    indirect = {own.name: own.priced_on_outputs(model, duals) for own in flow_limits if model.has_flow_variables}
    for block in model.component_rows:
        row_period[block.positions] = block.index[0]
        moved[block.positions] = block.name not in indirect
    if cuts is not None:
        moved &= _outputs_across_cuts(model, cuts, row_period)
    limit = np.where(duals > 0, program.row_low, program.row_high)
    moved &= np.isfinite(limit)
    duals, limit = np.where(moved, duals, 0.0), np.where(moved, limit, 0.0)
    rounding = _ROUNDING * np.abs(duals) * (np.abs(limit) + abs(matrix) @ program.size)
    constant = np.bincount(row_period, duals * limit - rounding, periods).astype(float)
    extra_cost = -(duals @ matrix) + (model.charges() if cuts is None else 0.0)
    curves = {own.name: own for own in model.charged_curves if cuts is None}
    for block, low, high in model.own_blocks:  # each goes to where it is now cheapest
        own = block.positions
        least = np.minimum(extra_cost[own] * low, extra_cost[own] * high)
        if block.name in curves:
            least = curves[block.name].least_with(extra_cost[own], low, high)
        constant += np.bincount(block.index[0], least, periods)
    adder = extra_cost[model.output.columns].reshape(periods, count)
    for own_adder, own_constant in indirect.values() if cuts is None else ():
        size = np.abs(own_constant) + (np.abs(own_adder) * program.size[model.output.columns]).sum(axis=1)
        adder, constant = adder + own_adder, constant + own_constant - _SOLVE_ROUNDING * size
    amount_prices = {
        measure: np.where(amount.is_curved, extra_cost[amount.variables.columns], 0.0)
        for measure, amount in model.amounts.items()
    }
    return Lagrangian(adder, constant, amount_prices)


def _outputs_across_cuts(model: Model, cuts: Bools, row_period: np.ndarray) -> Bools:
    """The rows that hold outputs alone, and some from another side of a cut than their own period."""
    terms = model.program.matrix().tocoo()
    is_output = terms.col < model.output.columns.size
    part_of_period = np.cumsum(cuts)
    own_part = part_of_period[row_period[terms.row]]
    crosses = part_of_period[np.where(is_output, terms.col, 0) // model.fleet.shape[1]] != own_part
    rows = np.arange(len(row_period))
    return np.isin(rows, terms.row[is_output & crosses]) & ~np.isin(rows, terms.row[~is_output])


def marginal_prices(fleet: Fleet, output_mw: Floats) -> Floats:
    """The cost of the next MW delivered, by the unit that does it cheapest; at full output, that of the last."""
    segments = all_segments(fleet)
    p = output_mw.ravel()[segments.cell]
    share = fleet.delivered_share(output_mw).ravel()[segments.cell]
    can_rise = (segments.start <= p + TOLERANCE_MW) & (p + TOLERANCE_MW < segments.end)
    can_fall = (segments.start < p - TOLERANCE_MW) & (p - TOLERANCE_MW <= segments.end)
    # Where losses grow faster than its output, a unit delivers more by making less.
    delivers_more = (can_rise & (share > 0)) | (can_fall & (share < 0))
    delivers_less = (can_fall & (share > 0)) | (can_rise & (share < 0))
    delivered_cost = slope(fleet.pieces[:, segments.piece], p, p) / np.where(share == 0, 1.0, share)
    period = segments.cell // fleet.shape[1]
    next_mw, last_mw = np.full(len(output_mw), np.inf), np.full(len(output_mw), -np.inf)
    np.minimum.at(next_mw, period[delivers_more], delivered_cost[delivers_more])
    np.maximum.at(last_mw, period[delivers_less], delivered_cost[delivers_less])
    return np.where(np.isfinite(next_mw), next_mw, np.where(np.isfinite(last_mw), last_mw, np.nan))
