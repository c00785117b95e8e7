"""The one exception that bad input raises."""

from .reading import ColumnRead

_MOST_SHOWN = 50


class CaseError(ValueError):
    """Bad input. `problems` holds every problem found, each with its place and cause.

    >>> try:
    ...     eld.solve("3unit", runs=0)
    ... except eld.CaseError as error:
    ...     print(error.problems)
    ('--runs must be a whole number from 1 to 10,000, not 0',)
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems
        self._reading: tuple[ColumnRead, ...] = ()  # as far as the reader came, for `eld read`

    def __str__(self) -> str:
        lines = list(self.problems[:_MOST_SHOWN])
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - _MOST_SHOWN} more")
        return "\n".join(lines)
