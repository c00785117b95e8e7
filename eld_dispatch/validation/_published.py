"""The figures printed in the paper by Shen, Zou, Zhang and Hu."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

PUBLISHED_ONLY = ("HSDE", "RMDE", "SPS_DE")  # other authors' algorithms, which the paper does not describe
DISPATCH_BEST = {"3unit": 8194.356121, "38unit": 9417331.431253}


class Figure(NamedTuple):
    mean: float
    std: float
    versus_cdmde: str


@cache
def published() -> dict[tuple[str, int, str], Figure]:
    """By function, dimension and algorithm."""
    with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
        return {
            (row["function"], int(row["dimension"]), row["algorithm"]): Figure(
                float(row["mean"]), float(row["std"]), row["versus_cdmde"]
            )
            for row in csv.DictReader(file)
        }
