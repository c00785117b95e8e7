"""The standard test systems that ship with the package."""

import math
import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled_cases() -> dict[str, Path]:
    """CSV folders by name, smallest fleet first. A wheel holds them inside the package, a checkout in cases/."""
    home = _PACKAGE / "_cases" if (_PACKAGE / "_cases").is_dir() else _PACKAGE.parent / "cases" / "csv"
    folders = [table.parent for table in home.glob("*/units.csv")]
    return {path.name: path for path in sorted(folders, key=_by_size)}


def _by_size(folder: Path) -> tuple[float, str]:
    """A case whose name does not count its units comes last."""
    digits = re.sub(r"\D", "", folder.name)
    return int(digits) if digits else math.inf, folder.name
