"""Numbers and lists inside messages."""

from collections.abc import Iterable


def mw(value: float) -> str:
    """Power to the precision of the audit, without trailing zeros."""
    digits = f"{value:.3g}" if 0 < abs(value) < 1e-4 else f"{value + 0.0:.6f}".rstrip("0").rstrip(".")
    return f"{digits} MW"


def listed(items: Iterable[object], most: int = 8) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
