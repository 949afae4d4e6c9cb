"""The errors that the paper prints in its two convergence tables."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Norms(NamedTuple):
    l1: float
    linf: float


@cache
def errors(geometry: str, degree: int) -> dict[int, Norms]:
    """By n, the number of cells along r."""
    lines = Path(__file__).with_name("published_errors.csv").read_text().splitlines()
    return {
        int(row["n"]): Norms(float(row["l1"]), float(row["linf"]))
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
        if (row["geometry"], int(row["degree"])) == (geometry, degree)
    }


def cells(geometry: str, n: int) -> tuple[int, ...]:
    return (n, n) if geometry == "spherical" else (n, n, n, 3 * n)
