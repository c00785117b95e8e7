"""Numbers and lists inside messages."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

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


def nearest(name: str, known: Iterable[str]) -> str:
    """For the end of a message about a name that matches nothing: the valid one that is most like it."""
    by_spelling = {own.casefold(): own for own in known if own}
    found = get_close_matches(name.casefold(), by_spelling, n=1, cutoff=0.0)
    return f"; the nearest is {by_spelling[found[0]]!r}" if found else "; the case has none"


def unique_labels(labels: Sequence[str]) -> dict[str, int]:
    """The position of each one that stands only once."""
    counts = Counter(labels)
    return {label: position for position, label in enumerate(labels) if label and counts[label] == 1}


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
