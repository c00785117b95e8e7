"""N-1 for generators: the others in an island must have room for the output of any one that is lost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model import Constraints, Schedule, System, at_most, listed, mw
from ..._model.circuit import summed_by
from ..._program import Model, Problem
from ..component import Component, Miss
from .contingencies import generator_outages


@dataclass(frozen=True, eq=False)
class OutageCover(Component):
    """A subject is the generator that is lost."""

    name = "cover for a generator's outage"
    span = "period"

    def can_bind(self, problem: Problem) -> bool:
        return is_cover_asked_for(problem.system)

    def formulate(self, model: Model) -> None:
        """A generator's output ≤ the others' room, so its upper limit ≤ the room of its whole island."""
        problem, system = model.problem, model.system
        assert system.network
        for state_number, (held, state) in enumerate(system.network.states(problem.periods)):
            outages = generator_outages(system, state, problem.periods[held])
            cells, shape = np.ix_(held, outages.units), (problem.shape[0], state.island_count)
            limit = system.upper_mw[np.ix_(problem.periods[held], outages.units)] * model.on[cells]
            room = (limit - model.output[cells]).sum_by(held[:, None] * shape[1] + outages.island, shape[0] * shape[1])
            period, generator = np.nonzero(outages.is_studied & outages.needs_room)
            place = held[period], outages.island[generator]
            most_mw = np.zeros(shape)
            np.maximum.at(most_mw, place, outages.upper_mw[period, generator])
            is_needed = most_mw > 0
            cover = model.decide(f"cover {state_number}", 0.0, most_mw, where=is_needed)
            index = np.nonzero(is_needed)
            model.define("cover", room[np.flatnonzero(is_needed)] - cover[index], low=0.0, index=index)
            index = held[period], outages.units[generator]
            model.require(self.name, cover[place] - limit[period, generator], low=0.0, index=index)

    def describe(self, problem: Problem, miss: Miss) -> str:
        names = problem.system.units.names_of(miss.subjects)
        short = listed(f"{name} ({mw(round(own, 3))} short)" for name, own in zip(names, miss.added_mw, strict=True))
        return f"No dispatch{miss.when} leaves the other generators room to cover the outage of {short}."

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if system.network is None or not is_cover_asked_for(system):
            return
        others_room_mw = np.full(system.shape, np.nan)
        room_mw = np.where(schedule.on, np.maximum(system.upper_mw, 0.0), 0.0) - schedule.output_mw
        for periods, state in system.network.states(np.arange(system.shape[0])):
            outages = generator_outages(system, state, periods)
            cells = np.ix_(periods, outages.units)
            in_island_mw = summed_by(room_mw[cells], outages.island, state.island_count)[:, outages.island]
            applies = outages.is_studied & outages.needs_room & schedule.on[cells]
            others_room_mw[cells] = np.where(applies, in_island_mw - room_mw[cells], np.nan)
        yield at_most(self.name, system.units.names, schedule.output_mw, others_room_mw)


def is_cover_asked_for(system: System) -> bool:
    return bool(system.network and system.network.outages and system.network.outages.of_generators)
