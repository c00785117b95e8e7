"""The one exception that bad input raises."""

_MOST_SHOWN = 50


class CaseError(ValueError):
    """Bad input. `problems` holds every problem found, each with its place and cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        hidden = len(self.problems) - _MOST_SHOWN
        return "\n".join([*self.problems[:_MOST_SHOWN], *([f"... and {hidden} more"] if hidden > 0 else [])])
