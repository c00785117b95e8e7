"""Numbers and lists inside messages."""

from collections.abc import Iterable

_FEW_DIGITS_BELOW_MW = 1e-4  # six decimals would leave a smaller value under three significant digits


def mw(value: float) -> str:
    """Power to the precision of the audit, without trailing zeros."""
    if value == 0:  # also −0, which would show its sign
        return "0 MW"
    if abs(value) < _FEW_DIGITS_BELOW_MW:
        return f"{value:.3g} MW"
    digits = f"{value:.6f}".rstrip("0").rstrip(".")
    return f"{digits} MW"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first items, and how many more there are."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
