"""A run's schedule and prices, as they grow step by step; and their audit as one schedule."""

from dataclasses import replace

import numpy as np

from ..._components import Storage
from ..._components.storage.data import OPENING
from ..._model import Audit, Options, Prices, Schedule, Solution, System
from ..._model.audit import audit
from ..._model.simulation import Piece
from ..entry.checking import past_outputs


class Stitching:
    def __init__(self, system: System, guide: Schedule | None = None) -> None:
        """The level that a cyclic store opens at is the guide's."""
        self.system, self.count = system, 0
        self._schedule = Schedule(np.zeros(system.shape), np.zeros(system.shape, bool))
        self._opening = {OPENING: guide.decisions[OPENING]} if guide and OPENING in guide.decisions else {}
        self._prices: Prices | None = None

    @property
    def done(self) -> Schedule | None:
        whole = replace(self._schedule, decisions=self._schedule.decisions | self._opening)
        return whole.select(slice(self.count)) if self.count else None

    def piece(self) -> Piece:
        """All of it so far."""
        assert self.done
        return Piece(self.done, self._prices and self._prices.select(slice(self.count)))

    def add(self, piece: Piece) -> None:
        periods = slice(self.count, self.count + len(piece.schedule.on))
        made = {name: values for name, values in piece.schedule.decisions.items() if values.any()}
        self._schedule.overwrite(periods, replace(piece.schedule, decisions=made))
        if piece.prices:
            known = self._prices or _unknown_prices(piece.prices, self.system.shape[0])
            self._prices = known.overwritten(np.arange(periods.start, periods.stop), piece.prices)
        self.count = periods.stop

    def solution(self, options: Options, system: System | None = None) -> Solution:
        """Of the periods so far. Until the last one is among them, no end level binds."""
        system, done = system or self.system, self.done
        if done is None:
            return Solution(system, options)
        if self.count < system.shape[0]:
            system = _unfinished(system, done)
        system = past_outputs(system, done.output_mw)
        checked: Audit = audit(system, done)
        prices = self.piece().prices
        prices = prices and replace(prices, emission_cap=None)  # each step had its own
        return Solution(system, options, checked, prices=prices, checked=not checked.feasible, found_by="rolling plan")


def _unfinished(system: System, done: Schedule) -> System:
    start_mwh = Storage.of(system).start_mwh(system, done)
    return Storage.changed(system.window(slice(len(done.on))), energy_start_mwh=start_mwh)


def _unknown_prices(like: Prices, count: int) -> Prices:
    def unknown(values: np.ndarray | None, value: float) -> np.ndarray | None:
        return None if values is None else np.full((count, values.shape[1]), value)

    pairs: list[dict[tuple[int, int], float]] | None = like.after_outage and [{} for _ in range(count)]
    return Prices(like.kind, np.full(count, np.nan), unknown(like.bus, np.nan), unknown(like.branch, 0.0), pairs)
