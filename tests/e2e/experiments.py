"""Runs the physics of a shipped deck, with the products that a test asks for."""

import csv
import tempfile

from paper.decks import INPUTS, grid_overrides, physics
from support import boltzlens, run


def portable(deck):
    """A deck's physics, as text that runs from any folder."""
    return physics(deck).replace("star_metric.txt", f'"{INPUTS / "star_metric.txt"}"')


def experiment(deck, directory, degree, cells, *settings, **options):
    """Returns the summary."""
    return run(portable(deck), directory, *grid_overrides(degree, cells), *settings, **options)


def converge(deck, levels, *settings, **options):
    return converge_text(portable(deck), levels, *settings, **options)


def converge_text(text, levels, *settings, **options):
    """Returns the rows of the CSV, as numbers, with None for an empty field."""
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as file:
        print(text, file=file, flush=True)
        done = boltzlens("converge", file.name, *settings, "--levels", levels, "--csv", **options)
    return [
        {name: float(field) if field else None for name, field in row.items()}
        for row in csv.DictReader(done.stdout.splitlines())
    ]
