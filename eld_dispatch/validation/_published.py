"""The figures printed in the paper by Shen, Zou, Zhang and Hu."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

PUBLISHED_RIVALS = ("HSDE", "RMDE", "SPS_DE")  # other authors' algorithms, which the paper does not describe
DISPATCH_BEST = {"3unit": 8194.356121, "38unit": 9417331.431253}
LAMBDA_LOGIC = "λ-logic"
BEST_ON_38_UNITS = {  # the paper quotes all but its own from other articles
    "CDMDE": DISPATCH_BEST["38unit"],
    "SPSO": 9543984.777,
    "PSO_Crazy": 9520024.601,
    "NewPSO": 9516448.312,
    "PSO_TVAC": 9500448.307,
    LAMBDA_LOGIC: 9447031.775,
}

RIVAL_NOTES = (
    "RMDE is only quoted. The paper gives neither its mutation nor its F and CR, and we have no text that does.",
    "The paper's HSDE columns for D = 50 and 100 look like repeats of D = 20: its f16 is −14.6 in all three, though "
    "the minimum goes from −19 to −99. Our runs there are not expected to match them.",
)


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
