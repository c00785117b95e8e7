"""Long names, cut for an axis or a legend so that they can still be told apart."""

from collections import Counter, defaultdict
from collections.abc import Iterable

LONGEST_LABEL = 26  # characters, unless it takes more to tell names apart
_OPENING, _CONTEXT = 9, 6  # characters kept of a name's start, and on each side of where it differs from its like


def short_names(names: Iterable[str]) -> dict[str, str]:
    """By name. No two are the same, and none depends on the order of the names."""
    alike = defaultdict(list)
    for name in set(names):
        alike[_without_middle(name)].append(name)
    short: dict[str, str] = {}
    for ends, group in alike.items():
        short |= {group[0]: ends} if len(group) == 1 else _by_difference(group)
    uses = Counter(short.values())
    return {name: label if uses[label] == 1 else name for name, label in short.items()}


def _without_middle(name: str) -> str:
    half = LONGEST_LABEL // 2
    return name if len(name) <= LONGEST_LABEL + 1 else f"{name[:half]}…{name[-half:]}"


def _by_difference(names: list[str]) -> dict[str, str]:
    """For names that start and end alike: their start, and the stretch in which they differ."""
    same_start = _shared_length(names)
    same_end = _shared_length([name[same_start:][::-1] for name in names])
    first, cut = same_start - _CONTEXT, max(same_end - _CONTEXT, 0)
    stretches = {name: name[first : len(name) - cut] for name in names}
    short = short_names(stretches.values())
    return {name: f"{name[:_OPENING]}…{short[own]}{'…' if cut else ''}" for name, own in stretches.items()}


def _shared_length(names: list[str]) -> int:
    """How many characters they all start with."""
    differs = (len(set(letters)) > 1 for letters in zip(*names, strict=False))
    return next((position for position, own in enumerate(differs) if own), min(map(len, names)))
