"""Random PyPSA networks that use each component and attribute that is read, and now and then one that is refused."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

VERSION = tuple(int(part) for part in pypsa.__version__.split(".")[:2])
LINE_TYPES = ["Al/St 240/40 4-bundle 380.0", "243-AL1/39-ST1A 110.0", "own line"]
TRANSFORMER_TYPES = ["160 MVA 380/110 kV", "100 MVA 220/110 kV", "own transformer"]
CARRIERS = {"coal": 0.34, "gas": 0.2, "wind": 0.0, "biomass": -0.05}


def random_network(seed: int) -> pypsa.Network:
    return Builder(seed).network


class Builder:
    def __init__(self, seed: int) -> None:
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()
        self.periods = int(self.rng.integers(2, 9))
        self.commits = self.chance(0.35)
        self.is_quadratic = not self.commits and self.chance(0.2)  # HiGHS solves no quadratic MILP
        self.buses = [f"bus {index}" for index in range(self.pick(1, 1, 2, 3, 4, 5, 7))]
        self.add_snapshots()
        self.add_grid()
        for index, bus in enumerate(self.buses):
            self.add_load(str(index), bus)
            # With these two, most networks are feasible.
            self.add("Generator", f"shed {index}", bus=bus, p_nom=self.pick(900, 900, np.inf), marginal_cost=900)
            self.add("Generator", f"dump {index}", bus=bus, p_nom=500, sign=-1, marginal_cost=self.pick(0, 40, 300))
        for index in range(self.rng.integers(2, 7)):
            self.add_generator(index)
        for index in range(self.rng.integers(3)):
            self.add_storage_unit(str(index))
        for index in range(self.pick(0, 0, 1, 2)):
            self.add_store(str(index))
        self.add_constraints()
        if self.chance(0.04):
            self.add_refused()

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def number(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 3)

    def series(self, low: float, high: float, odd: float | None = None) -> np.ndarray:
        """About a third of its values are `odd`, if that is given."""
        values = self.rng.uniform(low, high, self.periods).round(3)
        return values if odd is None else np.where(self.rng.random(self.periods) < 0.3, odd, values)

    def either(self, low: float, high: float) -> Any:
        return self.series(low, high) if self.chance(0.5) else self.number(low, high)

    def some(self, share: float, **attributes: Any) -> dict[str, Any]:
        return {name: value for name, value in attributes.items() if self.chance(share)}

    def add(self, kind: str, name: str, **attributes: Any) -> None:
        for attribute, value in attributes.items():
            if isinstance(value, np.ndarray):
                attributes[attribute] = pd.Series(value, self.network.snapshots)
        self.network.add(kind, name, **attributes)

    def add_snapshots(self) -> None:
        times = pd.date_range("2030-03-01", periods=self.periods, freq=self.pick("h", "3h", "D"))
        self.network.set_snapshots(times if self.chance(0.7) else range(self.periods))
        alike = dict.fromkeys(self.network.snapshot_weightings, self.pick(1.0, 1.0, 0.5, 3.0))
        for column, hours in (alike | self.some(0.15, objective=4.0, stores=2.0, generators=1.5)).items():
            self.network.snapshot_weightings[column] = hours

    def add_grid(self) -> None:
        carrier = self.pick("AC", "AC", "AC", "AC", "DC")
        for bus in self.buses:
            self.add("Bus", bus, v_nom=self.pick(220, 380), carrier=carrier)
        for name, content in CARRIERS.items():
            self.add("Carrier", name, co2_emissions=content, sulphur=content**2)
        self.add("LineType", "own line", x_per_length=0.3, r_per_length=0.05)
        self.add("TransformerType", "own transformer", s_nom=70, vsc=11, vscr=0.4, tap_step=2, tap_neutral=1)
        pairs = [(self.rng.integers(index), index) for index in range(1, len(self.buses))]
        pairs += [self.rng.choice(len(self.buses), 2, replace=False) for _ in range(len(pairs))]
        for index, pair in enumerate(pairs):
            add = self.pick(self.add_line, self.add_line, self.add_line, self.add_transformer, self.add_link)
            add(str(index), {"bus0": self.buses[pair[0]], "bus1": self.buses[pair[1]]})
        if self.chance(0.15):
            self.add("Bus", "heat", carrier="heat")
            self.add("Link", "heat pump", bus0=self.buses[0], bus1="heat", p_nom=40, efficiency=self.number(2, 3))
            self.add("Load", "radiators", bus="heat", p_set=self.series(10, 60))
            self.add("Store", "tank", bus="heat", e_nom=50, standing_loss=0.02)
        if self.chance(0.1):
            self.add("ShuntImpedance", "shunt", bus=self.buses[0], g=1e-4)

    def passive(self) -> dict[str, Any]:
        own = self.some(0.3, s_max_pu=self.either(0.4, 1), num_parallel=2) | self.some(0.1, v_ang_max=self.number(3, 5))
        return own | self.some(0.04 if VERSION >= (1, 4) else 0.005, active=False)  # refused in a loop before 1.4

    def add_line(self, name: str, ends: dict[str, str]) -> None:
        own = {"x": self.number(5, 60), "r": self.number(1, 9)}
        if self.chance(0.3):
            own = {"type": self.pick(*LINE_TYPES), "length": self.number(20, 200)}
        self.add("Line", name, **ends, **own, **self.passive(), s_nom=self.pick(30, 60, 150, np.inf))

    def add_transformer(self, name: str, ends: dict[str, str]) -> None:
        own = {"x": self.number(0.02, 0.1), "r": 0.01, "s_nom": self.number(40, 150)}
        own |= self.some(0.5, tap_ratio=self.number(0.9, 1.1), phase_shift=self.number(-1, 1), b=0.01)
        if self.chance(0.3):
            own = {"type": self.pick(*TRANSFORMER_TYPES), "tap_position": self.pick(-3, 0, 4)}
        self.add("Transformer", name, **ends, **own, **self.passive())

    def add_link(self, name: str, ends: dict[str, str]) -> None:
        own = self.some(0.4, efficiency=self.number(0.8, 1), marginal_cost=self.number(-1, 6))
        own |= self.some(0.4, p_min_pu=self.either(-1, 0), p_max_pu=self.either(0.3, 1))
        own |= self.some(0.05, active=False, p_set=self.pick(5.0, self.series(0, 0, np.nan)))
        if self.chance(0.1):  # a forced flow
            own |= self.pick({"p_min_pu": 0.2}, {"p_min_pu": -0.8, "p_max_pu": -0.1}) | {"p_set": np.nan}
        self.add("Link", name, **ends, **own, p_nom=self.number(20, 120))

    def add_load(self, name: str, bus: str) -> None:
        if name == "0" or self.chance(0.8):
            self.add("Load", name, bus=bus, p_set=self.series(20, 400 / len(self.buses)))
        if self.chance(0.2):
            self.add("Load", f"other {name}", bus=bus, p_set=self.number(5, 40), **self.some(0.4, sign=1, active=False))

    def add_generator(self, index: int) -> None:
        carrier, p_nom = self.pick(*CARRIERS), self.number(40, 200)
        own = {"marginal_cost": self.number(-5, 80)} | self.some(0.4, efficiency=self.number(0.3, 0.6))
        if self.commits and self.chance(0.7):
            own |= self.commitment(p_nom)
        else:
            own |= self.dispatch(p_nom)
        if "stand_by_cost" not in own and "marginal_cost_quadratic" not in own:
            own |= self.some(0.3, marginal_cost=self.series(-10, 80))
        hours = self.network.snapshot_weightings.generators.sum()
        if "p_set" not in own:
            own |= self.some(0.1, e_sum_max=0.5 * p_nom * hours, e_sum_min=0.15 * p_nom * hours)
        own |= self.some(0.04, active=False)
        name = carrier if index == 0 else str(index)  # names that carriers and other components have too
        self.add("Generator", name, bus=self.pick(*self.buses), carrier=carrier, p_nom=p_nom, **own)

    def dispatch(self, p_nom: float) -> dict[str, Any]:
        own = self.pick(
            {},
            {"p_max_pu": self.series(0, 1.1, 0)},
            {"p_min_pu": self.either(0, 0.3), "p_max_pu": self.either(0.5, 1)},
            {"p_min_pu": self.either(-0.4, 0), "p_max_pu": self.series(0.2, 1, 0)},
            {"p_set": self.pick(0.4 * p_nom, self.series(0.3 * p_nom, 0.5 * p_nom, np.nan))},
        )
        own |= self.some(0.3, ramp_limit_up=self.number(0.2, 0.6), ramp_limit_down=self.number(0.3, 0.6))
        own |= self.some(0.2, p_init=0.3 * p_nom) | self.some(0.1, sign=self.pick(0.5, -1), stand_by_cost=50)
        return own | self.some(0.7 * self.is_quadratic, marginal_cost_quadratic=self.number(0.01, 0.2))

    def commitment(self, p_nom: float) -> dict[str, Any]:
        least = self.pick(0, 0.2, 0.3, 0.4)
        own = {"committable": True, "p_min_pu": least} | self.some(
            0.4,
            start_up_cost=self.number(0, 2000),
            shut_down_cost=self.number(0, 500),
            stand_by_cost=self.number(0, 400),
            min_up_time=self.pick(1, 2, 4),
            min_down_time=self.pick(1, 2, 4),
            p_max_pu=self.series(0.45, 1, self.pick(0, 0.1)),
        )
        own |= self.pick(
            {},
            {"up_time_before": 4, "p_init": 0.5 * p_nom},
            {"up_time_before": 0},
            {"up_time_before": 0, "down_time_before": 1},
            {"down_time_before": 2} if VERSION >= (1, 4) else {"up_time_before": 2},
        )
        for ramp, switch in (("ramp_limit_up", "ramp_limit_start_up"), ("ramp_limit_down", "ramp_limit_shut_down")):
            share = self.number(0.2, 0.5)
            own |= self.pick({}, {}, {switch: least + share}, {ramp: share, switch: least + self.number(0, 0.2)})
        return own | self.some(0.05, p_set=np.where(np.arange(self.periods) == 1, 0.4 * p_nom, np.nan))

    def add_storage_unit(self, name: str) -> None:
        p_nom, max_hours, derated = self.number(10, 60), self.number(1, 6), self.series(0.3, 1, 1)
        own = self.some(
            0.4,
            efficiency_store=self.number(0.7, 1),
            efficiency_dispatch=self.number(0.7, 1),
            standing_loss=self.number(0, 0.05),
            inflow=self.pick(self.number(0, 30), self.series(0, 80, 0)),
            marginal_cost=self.number(0, 20),
            cyclic_state_of_charge=True,
            state_of_charge_initial=self.pick(0.4, 1) * p_nom * max_hours,
        )
        own |= self.pick(
            {},
            {"p_min_pu": -0.6, "p_max_pu": 0.9},
            {"p_min_pu": 0, "efficiency_store": 0, "p_max_pu": derated},
            {"p_min_pu": -derated, "p_max_pu": derated},
        )
        own |= self.some(0.06, active=False, p_set=self.series(0, 0, np.nan))
        self.add("StorageUnit", name, bus=self.pick(*self.buses), p_nom=p_nom, max_hours=max_hours, **own)

    def add_store(self, name: str) -> None:
        e_nom, at_end = self.number(20, 200), np.where(np.arange(self.periods) == self.periods - 1, 0.6, 0.1)
        own = self.some(0.4, e_initial=self.number(0, 0.8) * e_nom, e_max_pu=0.9)
        own |= self.pick(
            {"e_cyclic": self.chance(0.5), "standing_loss": self.number(0, 0.05), "e_min_pu": self.pick(0, 0.2)},
            {"e_cyclic": self.chance(0.3), "marginal_cost": self.number(-5, 40), "e_min_pu": self.pick(0, -0.5)},
            {"e_min_pu": at_end},
            {"carrier": "water"},
        )
        own |= self.some(0.06, active=False, p_set=self.series(-1, 0, np.nan))
        self.add("Store", name, bus=self.pick(*self.buses), e_nom=e_nom, **own)

    def add_constraints(self) -> None:
        hours = self.network.snapshot_weightings.generators.sum()
        if self.chance(0.35):
            attribute = self.pick("co2_emissions", "co2_emissions", "sulphur")
            constant = self.number(15, 60) * hours * (1 if attribute == "co2_emissions" else 0.3)
            self.add("GlobalConstraint", "cap", sense="<=", carrier_attribute=attribute, constant=constant)
        if self.chance(0.25):
            carrier = self.pick("gas", "wind", "water")
            constant = self.number(0, 5) if carrier == "water" else self.number(15, 35) * hours
            own = {"sense": self.pick("<=", "<=", ">=", "=="), "carrier_attribute": carrier, "constant": constant}
            self.add("GlobalConstraint", carrier, type="operational_limit", **own)

    def add_refused(self) -> None:
        at = {"bus": self.buses[0]}
        kind, own = self.pick(
            ("StorageUnit", at | {"p_nom": 20, "marginal_cost_storage": 2}),
            ("StorageUnit", at | {"p_nom": 20, "state_of_charge_set": self.series(0, 5, np.nan)}),
            ("Store", at | {"e_nom": 50, "e_max_pu": self.series(0.2, 1)}),
            ("Generator", at | {"p_nom": 50, "ramp_limit_up": self.series(0.1, 0.5)}),
            ("Generator", at | {"p_nom_extendable": True, "capital_cost": 30}),
        )
        self.add(kind, "odd", **own)
