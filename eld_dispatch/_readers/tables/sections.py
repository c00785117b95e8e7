"""What the heading over a group of units says about them."""

import re

_KINDS = (
    "coal|lignite|gas|oil|diesel|nuclear|hydro|steam|thermal|wind|solar|biomass|renewables?|ccgt|ocgt|combined|cycle"
    "|natural|fired|turbines?|base ?load|mid.merit|peak(?:ing|ers?)|existing|and"
)
_GROUP = re.compile(
    rf"(?:(?:{_KINDS}|units|plants|stations|generators|generation|fleet)\b\W*)+"
    r"|(?:area|zone|region|group)\W+\w+\W*|.*\bcont(?:inued|'?d|\.).*",
    re.IGNORECASE,
)
_NOT_RUNNING = re.compile(
    r"\b(?:retired|planned|proposed|candidates?|future|mothballed|decommissioned|unavailable|offline|excluded"
    r"|out.of.service|on.outage|under.construction|not.(?:in.service|used|available))\b",
    re.IGNORECASE,
)
_LONGEST_HEADING = 80  # characters
_MOST_WORDS = 5  # more make a sentence, which may mention a retired unit in passing


def is_group_heading(text: str) -> bool:
    """Such as "Gas", "Area 2" or "Table 3 (continued)": what follows is more of the same fleet."""
    return len(text) < _LONGEST_HEADING and bool(_GROUP.fullmatch(text)) and not says_not_running(text)


def says_not_running(text: str) -> bool:
    return len(text.split()) <= _MOST_WORDS and bool(_NOT_RUNNING.search(text))
