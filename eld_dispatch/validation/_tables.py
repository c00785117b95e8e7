"""The paper's tables, made from our runs."""

from collections.abc import Iterator
from typing import Any

from ..cdmde._algorithms import ALGORITHMS
from . import _statistics as statistics
from ._functions import FUNCTIONS
from ._published import PUBLISHED_RIVALS, published
from ._trials import Curves, Experiment

Row = dict[str, Any]

ABLATIONS = ("NCDMDE", "RDMDE", "NSPDMDE", "NCBEST", "NMCDE")
RIVALS = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.rival is not None or algorithm.is_ours)
RANKED_OPERATORS = ("CDMDE", "rand/1", "best/1", "current-to-best/1", "current-to-rand/1")


def result_row(experiment: Experiment, curves: Curves) -> Row:
    name, dimension, algorithm, shifted = experiment
    values, minimum = curves[experiment][:, -1], FUNCTIONS[name].minimum(dimension)
    paper = None if shifted else published().get((name, dimension, algorithm))
    cdmde = curves.get(experiment._replace(algorithm="CDMDE")) if algorithm != "CDMDE" else None
    mean = float(values.mean())
    return {
        "function": name,
        "dimension": dimension,
        "algorithm": algorithm,
        "mean": mean,
        "std": statistics.deviation(values),
        "paper_mean": paper.mean if paper else None,
        "paper_std": paper.std if paper else None,
        "verdict": statistics.agreement(mean, paper.mean, minimum) if paper else None,
        "within_factor_10": statistics.within_factor_10(mean, paper.mean) if paper else None,
        "p_value": None if cdmde is None else statistics.p_value(values, cdmde[:, -1]),
        "win_rate": None if cdmde is None else statistics.win_rate(values, cdmde[:, -1]),
        "versus_cdmde": None if cdmde is None else statistics.versus(values, cdmde[:, -1]),
        "paper_versus_cdmde": paper.versus_cdmde or None if paper else None,
    }


def study_tables(curves: Curves) -> dict[str, list[Row]]:
    rows = {experiment: result_row(experiment, curves) for experiment in curves}

    def of(*algorithms: str, shifted: bool = False) -> list[Row]:
        return [row for e, row in rows.items() if e.algorithm in algorithms and e.shifted == shifted]

    comparison = of("CDMDE", "DE")
    comparison += _published_only_rows(comparison)
    rivals = [_labelled(row) for row in of(*RIVALS)]
    shifted = [_labelled(row) for row in of("CDMDE", "DE", *RIVALS, shifted=True)]
    tables = {
        "Comparison": sorted(comparison, key=lambda row: (FUNCTIONS[row["function"]].number, row["dimension"])),
        "Best counts": list(_best_counts(comparison)),
        "Rivals": rivals,
        "Rival summary": [*_summary(rivals, "as published"), *_summary(shifted, "shifted")],
        "Ablations": of(*ABLATIONS),
        "Improvement": list(_improvement(of(*ABLATIONS), rows)),
        "Operators": of(*RANKED_OPERATORS[1:]),
        "Operator ranks": list(_ranks(of(*RANKED_OPERATORS))),
        "Shifted": shifted,
    }
    return {name: table for name, table in tables.items() if table}


def _labelled(row: Row) -> Row:
    """With a column beside the algorithm's name that says if it is a reconstruction, or ours."""
    first = {name: row[name] for name in ("function", "dimension", "algorithm")}
    return first | {"reconstruction": ALGORITHMS[row["algorithm"]].remark or None} | row


def _summary(rows: list[Row], optimum: str) -> Iterator[Row]:
    """On how many functions each algorithm agrees with its published mean, and how it fares against CDMDE."""
    groups: dict[tuple[int, str], list[Row]] = {}
    for row in rows:
        if row["algorithm"] != "CDMDE":
            groups.setdefault((row["dimension"], row["algorithm"]), []).append(row)
    for (dimension, algorithm), group in groups.items():
        verdicts = [row["verdict"] for row in group if row["verdict"]]
        misses = [f"{row['function']} ({row['verdict']})" for row in group if row["verdict"] in ("better", "worse")]
        signs = [row["versus_cdmde"] for row in group if row["versus_cdmde"]]
        yield {
            "optimum": optimum,
            "dimension": dimension,
            "algorithm": algorithm,
            "reconstruction": group[0]["reconstruction"],
            "functions": len(group),
            "agrees_with_paper": verdicts.count("agrees") if verdicts else None,
            "misses": ", ".join(misses) or None,
            "better_than_cdmde": signs.count("+") if signs else None,
            "level_with_cdmde": signs.count("=") if signs else None,
            "worse_than_cdmde": signs.count("-") if signs else None,
        }


def _published_only_rows(ours: list[Row]) -> list[Row]:
    return [
        dict.fromkeys(ours[0])
        | {"function": name, "dimension": dimension, "algorithm": f"{algorithm} (published)"}
        | {"paper_mean": paper.mean, "paper_std": paper.std, "paper_versus_cdmde": paper.versus_cdmde}
        for name, dimension in dict.fromkeys((row["function"], row["dimension"]) for row in ours)
        for algorithm in PUBLISHED_RIVALS
        if (paper := published().get((name, dimension, algorithm)))
    ]


def _by_dimension(rows: list[Row]) -> Iterator[tuple[int, dict[str, list[Row]]]]:
    """For each dimension at which algorithms can be compared, their rows in the order of the functions."""
    for dimension in dict.fromkeys(row["dimension"] for row in rows):
        groups: dict[str, list[Row]] = {}
        for row in rows:
            if row["dimension"] == dimension:
                groups.setdefault(row["algorithm"], []).append(row)
        if len(groups) > 1:
            yield dimension, groups


def _best_counts(comparison: list[Row]) -> Iterator[Row]:
    """Ours are rounded to the paper's three digits, so that its ties stay ties."""

    def figure(row: Row, name: str) -> float:
        value = row[name] if row.get(name) is not None else row[f"paper_{name}"]
        return float(f"{value:.2e}")

    for dimension, groups in _by_dimension(comparison):
        sources = {"nobm": "mean", "nobstd": "std"}
        if all(row["paper_mean"] is not None for group in groups.values() for row in group):
            sources |= {"paper_nobm": "paper_mean", "paper_nobstd": "paper_std"}
        rows: dict[str, Row] = {algorithm: {"dimension": dimension, "algorithm": algorithm} for algorithm in groups}
        for column, source in sources.items():
            figures = {algorithm: [figure(row, source) for row in group] for algorithm, group in groups.items()}
            for algorithm, count in statistics.best_counts(figures).items():
                rows[algorithm][column] = count
        yield from rows.values()


def _improvement(ablations: list[Row], rows: dict[Experiment, Row]) -> Iterator[Row]:
    for row in ablations:
        if cdmde := rows.get(Experiment(row["function"], row["dimension"], "CDMDE")):
            yield {name: row[name] for name in ("function", "dimension", "algorithm")} | {
                ratio: None if row[mean] is None else statistics.improvement_ratio(row[mean], cdmde[mean])
                for ratio, mean in (("ratio", "mean"), ("paper_ratio", "paper_mean"))
            }


def _ranks(rows: list[Row]) -> Iterator[Row]:
    for dimension, groups in _by_dimension(rows):
        ranks = statistics.average_ranks({name: [row["mean"] for row in group] for name, group in groups.items()})
        for name in sorted(ranks, key=ranks.__getitem__):
            operator = "dual strategy" if name == "CDMDE" else name
            yield {"dimension": dimension, "operator": operator, "average_rank": ranks[name]}
