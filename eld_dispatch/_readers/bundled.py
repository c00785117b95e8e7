"""The standard test systems that ship with the package."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled_cases() -> dict[str, Path]:
    """CSV folders by name, smallest fleet first. A wheel holds them inside the package, a checkout in cases/."""
    home = _PACKAGE / "_cases" if (_PACKAGE / "_cases").is_dir() else _PACKAGE.parent / "cases" / "csv"
    folders = [table.parent for table in home.glob("*/units.csv")]
    return {path.name: path for path in sorted(folders, key=lambda path: (int(re.sub(r"\D", "", path.name)), path))}
