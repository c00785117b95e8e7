"""How exact a printed number is."""

import math
import re
from collections.abc import Sequence

from ..._model import Tolerance
from ..cells import Numeral

_EXPONENT = re.compile(r"[eEdDx×*].*")
_MOST_DIGITS = 12  # more are those of floating point, and no rounding
_FINEST_PLACE = -7  # rounding to more is far within the audit's own tolerance


def last_digit(value: float) -> float:
    """What a 1 in its last place is worth. Zeros at its end count, where the file has kept them."""
    return 10.0 ** _last_place(value)


def rounding_of(outputs: Sequence[float], scale: float = 1.0) -> Tolerance | None:
    """Half a last digit. Whole numbers are exact, and an output with few digits is taken to have lost only zeros.

    A column has so many decimals or so many significant digits. The second leaves the largest output the coarsest.
    """
    fractional = [value for value in outputs if _last_place(value) < 0 and value != 0]
    if not fractional:
        return None
    significant = max(map(_digit_count, fractional))
    place = max(max(map(_first_place, fractional)) - significant + 1, min(map(_last_place, fractional)))
    place += round(math.log10(scale))
    return Tolerance(float(f"5e{place - 1}")) if place >= _FINEST_PLACE else None


def _first_place(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _last_place(value: float) -> int:
    return _first_place(value) - _digit_count(value) + 1


def _digit_count(value: float) -> int:
    text = value.text if isinstance(value, Numeral) else f"{value:.{_MOST_DIGITS}g}"
    digits = re.sub(r"\D", "", _EXPONENT.sub("", text))
    return min(len(digits.lstrip("0") or digits), _MOST_DIGITS)
