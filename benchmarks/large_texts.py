"""Text of every shape, most of it no table, for timing how files are read or refused."""

import random
from collections.abc import Callable

FLEET_HEADER = "unit,pmin,pmax,cost_const,cost_linear,cost_quad\n"
_WORDS = "the load of a unit is at its max when demand cost and power rise over min output in hour".split()  # noqa: SIM905


def _words(rng: random.Random, count: int) -> str:
    return " ".join(rng.choices(_WORDS, k=count))


def _unit(index: int, rng: random.Random) -> str:
    limits = f"{rng.randint(10, 50)},{rng.randint(100, 500)}"
    return f"G{index},{limits},{rng.randint(50, 900)},{rng.uniform(5, 40):.2f},0.0021\n"


def _matrix_row(index: int, rng: random.Random) -> str:
    values = "\t ".join(f"{rng.uniform(0, 400):.3f}" for _ in range(11))
    return f"\t{index}\t {values}; % load bus\n"


# The text that a file starts with, and its piece for each index.
SHAPES: dict[str, tuple[str, Callable[[int, random.Random], str]]] = {
    "a fleet": (FLEET_HEADER, _unit),
    "a fleet in aligned text": (FLEET_HEADER.replace(",", "  "), lambda i, rng: _unit(i, rng).replace(",", "  ")),
    "a fleet of bad cells": (FLEET_HEADER, lambda i, rng: f"G{i},10,{rng.randint(100, 500)},some,x{i},0.0021\n"),
    "a header over every unit": ("", lambda i, rng: FLEET_HEADER + _unit(i, rng)),
    "thousands of tables": ("", lambda i, rng: FLEET_HEADER + _unit(i, rng) + "\n"),
    "only headers": ("", lambda i, rng: FLEET_HEADER),
    "matrices of a program": ("%\tbus\tPd\tPmax\tPmin\n", _matrix_row),
    "prose": ("", lambda i, rng: f"{_words(rng, 6)}, {_words(rng, 7)}.\n"),
    "source code": ("", lambda i, rng: f"def load_{i}(cost, demand):\n    return max(cost[{i}], demand, 2) + 1\n\n"),
    "a log": ("", lambda i, rng: f"2024-01-01 00:{i % 60:02}:00 INFO load {i} max {rng.random():.4f} unit G{i}\n"),
    "load and max on every line": ("", lambda i, rng: f"load,max,{i},min,{rng.random():.4f}\n"),
    "a demand on every line": ("", lambda i, rng: f"total load = {i} MW\n"),
    "one line of words": ("", lambda i, rng: f"{_words(rng, 5)} {i} "),
    "one line of numbers": ("", lambda i, rng: f"{rng.uniform(0, 400):.2f},"),
    "one column": ("load\n", lambda i, rng: f"{rng.uniform(100, 400):.14f}\n"),
    "thousands of columns": (
        ",".join(f"load {column}" for column in range(5000)) + "\n",
        lambda i, rng: ",".join(f"{rng.uniform(0, 400):.2f}" for _ in range(5000)) + "\n",
    ),
}


def large_text(shape: str, size: int) -> str:
    """About `size` bytes of it."""
    start, piece = SHAPES[shape]
    rng = random.Random(0)
    pieces, length = [start], len(start)
    while length < size:
        pieces.append(piece(len(pieces), rng))
        length += len(pieces[-1])
    return "".join(pieces)
