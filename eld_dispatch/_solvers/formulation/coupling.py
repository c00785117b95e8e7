"""What a family of constraints provides. `reserve.py` is a short example."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from ..._model.parts import Bools, Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import mw
from ..fleet import Fleet
from ..search_limits import SearchLimits

if TYPE_CHECKING:
    from ..problem import Problem
    from ..program.answer import Answer
    from .model import DispatchModel


@dataclass(frozen=True)
class Miss:
    """The least by which a family must give way in a problem's last period."""

    when: str  # " in period 7", or nothing
    total_mw: float
    is_exact: bool  # or the total is only a lower bound
    subjects: Ints  # the second index of each row that gives way, worst first; meaningless if rows go by period alone
    added_mw: Floats  # what each of those rows needed added to its value

    @property
    def amount(self) -> str:
        """As "12 MW", or "at least 12 MW"."""
        return mw(self.total_mw) if self.is_exact else f"at least {mw(self.total_mw)}"

    def energy(self, period_hours: float) -> str:
        """The amount over one period, in MWh."""
        return f"{replace(self, total_mw=self.total_mw * period_hours).amount}h"


def follows_previous(periods: Ints) -> Bools:
    """For each of these selected periods: whether the one before it is selected too."""
    return np.append(False, np.diff(periods) == 1)


class Coupling(ABC):
    """Linear constraints that tie outputs together, beyond each period's balance."""

    name: ClassVar[str]  # of the rows that it requires
    audited_as: ClassVar[tuple[str, ...]]  # the `kind` of each of the audit's checks on it, to find where it binds
    moves_prices: ClassVar[bool] = False  # whether it has `add_prices`
    blamed_before_balance: ClassVar[bool] = True  # or a failure is first put as a shortfall of supply
    spans_schedule: ClassVar[bool] = False  # it carries energy through all periods, so no stretch is settled alone

    @classmethod
    @abstractmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        """None if nothing of this family can bind."""

    @abstractmethod
    def select(self, periods: Ints) -> Self:
        """For these periods alone. Whatever ties them to others is dropped."""

    @abstractmethod
    def add_to(self, model: "DispatchModel") -> None:
        """Declare the variables and rows. Rows go by period, then by subject, such as a unit or a branch."""

    @abstractmethod
    def describe(self, problem: "Problem", miss: Miss) -> str:
        """Why the problem's last period cannot be served."""

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        """For rows too many to declare at once: add those that these outputs reach. Whether there were any."""
        return False

    def has_choices(self, fleet: Fleet) -> bool:
        """Whether its rows are only a relaxation without its `exclusive_pairs`."""
        return False

    def exclusive_pairs(self, model: "DispatchModel") -> Ints:
        """Its choices: a row for each two columns, with lower limits of 0, of which only one may be positive."""
        return np.zeros((0, 2), np.int64)

    def fix_choices(self, model: "DispatchModel", output_mw: Floats) -> None:
        """Limit its variables to the choices that these outputs make."""
        return

    def evades_choices(self, model: "DispatchModel", answer: "Answer") -> bool:
        """Whether this answer's outputs are feasible only because the choices are relaxed."""
        return False

    def without_evasion(self, output_mw: Floats) -> Floats:
        """A relaxation's outputs, with its scheduled units' changed so that they are feasible. The balance is lost."""
        return output_mw

    def scheduled_units(self) -> Ints:
        """The units that a local move must leave alone, as `limit_search` cannot state their limits."""
        return np.zeros(0, np.int64)

    def steady_outputs(self, fleet: Fleet) -> Floats:
        """By period and scheduled unit: outputs that keep its limits with no regard for prices, if any such do."""
        return np.zeros((fleet.shape[0], 0))

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        """By period: whether a row holds both it and the one before. Periods that nothing ties are solved apart."""
        return np.zeros(fleet.shape[0], bool)

    def add_prices(self, model: "DispatchModel", duals: Floats, prices: Prices) -> Prices:
        """Add this family's part, which must be linear in the duals."""
        return prices

    def wants_flow_variables(self, output_mw: Floats) -> bool:
        """Whether a QP that starts from these outputs is quicker with a network's flows as variables."""
        return False

    def priced_on_outputs(self, model: "DispatchModel", duals: Floats) -> tuple[Floats, Floats] | None:
        """For rows that hold unlimited variables: their Lagrangian cost per MW of each output, and its constant."""
        return None

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        """Tell CDMDE and the local moves. `limits.with_rows` takes any linear limit within a period."""
        return limits

    def unsearched(self, fleet: Fleet) -> str | None:
        """In words, the part of it that `limit_search` leaves out. `eld.objective` refuses a case that has any."""
        is_stated = type(self).limit_search is not Coupling.limit_search
        return None if is_stated else f"{self.name}s"
