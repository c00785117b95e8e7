"""The forms in which the public functions take their input."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame, Series

FilePath: TypeAlias = str | os.PathLike[str]
Array: TypeAlias = NDArray[np.floating] | NDArray[np.integer]
Numbers: TypeAlias = "Sequence[float] | Array | Series"
Matrix: TypeAlias = Sequence[Sequence[float]] | Array

# A DataFrame, or what makes one: a dict of columns or a list of rows. A single value fills its column.
Table: TypeAlias = "DataFrame | Mapping[str, object] | Sequence[Mapping[str, object]]"

# MW, MW by period, a table or a file.
DemandLike: TypeAlias = "float | Numbers | Table | FilePath"

# MW in the units' order, the same with a row per period, a dict or Series by name, a table or a file.
OutputsLike: TypeAlias = "Numbers | Matrix | Table | FilePath"

# A period's label, a time, or a date for that whole day.
PeriodLike: TypeAlias = str | int | datetime.date

# A factor on all ratings after an outage, or the case's own emergency ratings.
EmergencyRating: TypeAlias = float | Literal["given"]

# Hours such as "24h", days such as "7d", or a count of periods.
Length: TypeAlias = str | int

# Each column's meaning in order, or the meanings by header.
ColumnMeanings: TypeAlias = str | Sequence[str] | Mapping[str, str]
