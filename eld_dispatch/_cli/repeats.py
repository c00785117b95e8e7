"""An option that is given twice. The parser would keep the last value, and drop the first without a word."""

from collections.abc import Iterable
from typing import Any

from .._model import CaseError


def refuse_repeats(arguments: list[str], parameters: Iterable[Any]) -> None:
    """Those that take several values may be repeated, and so may any that says the same again."""
    options = {
        spelling: parameter
        for parameter in parameters
        if parameter.param_type_name == "option"
        for spelling in (*parameter.opts, *parameter.secondary_opts)
    }
    first_said: dict[str, str] = {}
    remaining = iter(arguments)
    for argument in remaining:
        if argument == "--":
            return
        spelling, has_value, value = argument.partition("=")
        if (option := options.get(spelling)) is None:
            continue
        said = spelling if option.is_flag else f"{spelling} {value if has_value else next(remaining, '')}"
        if not option.multiple and first_said.setdefault(option.name, said) != said:
            cure = "Give it once, with commas between the values" if "," in (option.metavar or "")[1:-1] else "Keep one"
            raise CaseError(f"{first_said[option.name]} and {said} are both given, and only one can hold. {cure}")
