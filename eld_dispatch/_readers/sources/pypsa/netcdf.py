"""The file of `Network.export_to_netcdf`, as the sheets that a CSV folder would hold.

For a kind of component, the variable `generators_i` holds the names and `generators_p_nom` an attribute. A series is
`generators_t_p_max_pu`, whose columns are named in `generators_t_p_max_pu_i`.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...._model import CaseError
from ...._model.schema import MAX_UNIT_PERIODS
from ...formats.files import read_bytes
from .sheet import HEADER, Sheet

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OWN_INDEX = ("snapshots", "investment_periods", "scenario")  # these have no "_i"


class NetcdfFile:
    """A variable is unpacked only when asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.contents = {path: read_bytes(path)}
        with self._opened() as dataset:
            variables = list(dataset.variables)
        if "buses_i" not in variables:
            raise CaseError(
                f"{path}: this netCDF or HDF5 file holds no PyPSA network that can be read. Write one with "
                "Network.export_to_netcdf or Network.export_to_csv_folder."
            )
        # Each sheet's variable of names or, for a series, of values.
        self._variable_of = {name: name for name in _OWN_INDEX if name in variables}
        for variable in variables:
            if variable.endswith("_i") and not variable.endswith("_attr_i"):
                self._variable_of[_sheet_name(variable.removesuffix("_i"))] = variable.removesuffix("_i")
        self.names = ["network", *self._variable_of]

    def where(self, name: str) -> str:
        return f"{self.path}, {self._variable_of.get(name, name)}"

    def sheet(self, name: str) -> Sheet:
        with self._opened() as dataset:
            if name == "network":
                own = [attribute for attribute in dataset.ncattrs() if attribute.startswith("network_")]
                cells = {attribute.removeprefix("network_"): [str(dataset.getncattr(attribute))] for attribute in own}
                return Sheet(self.where(name), [""], cells)
            return self._series(dataset, name) if "-" in name else self._static(dataset, name)

    def _static(self, dataset: Any, name: str) -> Sheet:
        index = name if name in _OWN_INDEX else f"{name}_i"
        names = [str(cell) for cell in self._cells(dataset[index])]
        columns = {
            variable.removeprefix(f"{name}_"): self._cells(dataset[variable])
            for variable in dataset.variables
            if variable != index and dataset[variable].dimensions[:1] == (index,)
        }

        def address(row: int, column: str) -> str:
            return column if row == HEADER else f"{column or 'name'} of {names[row]!r}"

        return Sheet(self.where(name), names, columns, address)

    def _series(self, dataset: Any, name: str) -> Sheet:
        variable = dataset[self._variable_of[name]]
        components = [str(cell) for cell in self._cells(dataset[f"{variable.name}_i"])]
        values = self._cells(variable)
        by_component = values.T if variable.dimensions[0] == "snapshots" else values

        def address(row: int, column: str) -> str:
            return repr(column) if row == HEADER else f"{column!r} at snapshot {row}"

        rows = [str(row) for row in range(by_component.shape[1])]
        return Sheet(self.where(name), rows, dict(zip(components, by_component, strict=True)), address)

    def _cells(self, variable: Any) -> np.ndarray:
        if math.prod(variable.shape) > MAX_UNIT_PERIODS:
            raise CaseError(f"{self.path}, {variable.name}: over the limit of {MAX_UNIT_PERIODS:,} values")
        variable.set_auto_mask(False)
        values = np.asarray(variable[:])
        unit, since, origin = str(getattr(variable, "units", "")).partition(" since ")
        if since:
            import pandas as pd  # slow to load, and every read passes through this module

            return np.array([str(time) for time in pd.Timestamp(origin) + pd.to_timedelta(values, unit=unit)])
        return values

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # harmless, as NumPy itself holds
                import netCDF4
        except ImportError:
            raise CaseError(
                f"{self.path}: reading a netCDF file needs an extra: pip install 'eld-dispatch[netcdf]'. "
                "Or write the network with PyPSA's export_to_csv_folder."
            ) from None
        try:
            # From the bytes, so that the library never takes a file's name for an address.
            with netCDF4.Dataset("network", memory=self.contents[self.path]) as dataset:
                yield dataset
        except CaseError:
            raise
        except (OSError, RuntimeError, ValueError, LookupError, OverflowError, AttributeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise CaseError(f"{self.path}: the netCDF file is damaged ({cause}). Export the network again.") from None


def _sheet_name(variable: str) -> str:
    kind, is_series, attribute = variable.partition("_t_")
    if is_series:
        return f"{kind}-{attribute}"
    kind, is_piecewise, attribute = variable.partition("_pw_")
    return f"{kind}-{attribute}-pw" if is_piecewise else variable
