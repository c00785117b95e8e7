"""An RTS-GMLC data set → the tables of the case format."""

from ...._model import CaseError, listed
from ...build import Tables
from ...cells import Table, table_of
from .files import DataSet
from .network import check_loads, network_tables
from .pointers import Simulation, tables_by_period
from .reserves import SHORTFALL_PRICE, read_products, reserve_tables
from .stores import reservoirs, storage_table
from .units import check_series, is_renewable, unit_tables

_UNSERVED_PRICE = 10_000.0  # the data give none
_INITIAL_STATE = "initial_status.csv"  # no part of the published data, but other tools read it


class Importer:
    def __init__(self, data_set: DataSet) -> None:
        self.data_set = data_set
        self.generators = data_set.named("gen.csv", "GEN UID")
        self.buses = data_set.named("bus.csv", "Bus ID")
        self.heads = reservoirs(data_set, self.generators)
        self.products = read_products(data_set)
        others = [unit for name, unit in self.generators.items() if name not in self.heads]
        self.units = [unit for unit in others if unit.number("PMax MW") > 0 or is_renewable(unit)]
        self.powerless = [unit.name for unit in others if unit not in self.units]

    def case_tables(self) -> Tables:
        """For the whole of the day-ahead series."""
        data_set = self.data_set
        if data_set.has(_INITIAL_STATE):
            raise CaseError(
                f"{data_set.source / _INITIAL_STATE}: an initial state is not read from this file. Move it away, and "
                "to keep the state, `eld convert` the data set and fill in initial_h and p_prev"
            )
        if not self.units:
            raise CaseError(f"{data_set.source / 'gen.csv'}: no unit but the stores can make power")
        plant = self.units + [self.generators[name] for name in self.heads]
        area_of_bus = {name: bus.text("Area") for name, bus in self.buses.items()}
        tables = unit_tables(self.units, data_set.findings)
        tables["storage"] = storage_table(data_set, self.generators, self.heads)
        tables |= network_tables(data_set, self.buses)
        tables |= reserve_tables(self.products, plant, area_of_bus)
        tables |= self.tables_by_period("DAY_AHEAD")
        tables["settings"] = _settings(str(data_set.source))
        self._note_the_reading()
        return Tables({name: table for name, table in tables.items() if len(table)}, is_by_unit=True)

    def tables_by_period(self, simulation: Simulation) -> dict[str, Table]:
        """Those of demand, availability, minimum, inflow and requirements for which it has series."""
        units = {unit.name: unit.name for unit in self.units}
        subjects = {
            "demand": {bus.text("Area"): bus.text("Area") for bus in self.buses.values()},
            "availability": units,
            "minimum": units,
            "inflow": {alias: name for name, head in self.heads.items() for alias in (head.name, name)},
            "requirements": {name: name for name in self.products},
        }
        tables = tables_by_period(self.data_set, simulation, subjects)
        check_loads(self.buses, tables["demand"])
        check_series(self.units, tables.get("availability"), must_have_all=simulation == "DAY_AHEAD")
        return tables

    def _note_the_reading(self) -> None:
        prices = f"unserved load costs {_UNSERVED_PRICE:,.0f} a MWh"
        if self.products:
            prices += f", and a reserve shortfall {SHORTFALL_PRICE:,.0f} a MW for each hour"
        notes = self.data_set.findings.notes
        notes.append(f"Read as RTS-GMLC, by its day-ahead series. The data give no penalties, so {prices}.")
        if self.powerless:
            notes.append(f"Left out, since they make no power: {listed(self.powerless)}.")


def _settings(where: str) -> Table:
    values = {"format_version": 3.0, "commit": 1.0, "unserved_price": _UNSERVED_PRICE}
    return table_of(where, [{"setting": name, "value": value} for name, value in values.items()], lambda _: where)
