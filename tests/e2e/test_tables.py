"""Tables through the program: the manual's page, and what a run records of them."""

import json
import re
import struct

import h5py
import numpy as np
import pytest
from support import ROOT, boltzlens, run

PAGE = (ROOT / "docs" / "how-to" / "tables.md").read_text()
PROFILE, OPACITY, _, LAGRANGIAN = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
DECK = OPACITY + (
    "equilibrium = 0.8\n[problem]\ngeometry = spherical\nt_end = 0.01\n"
    "[units]\nlength = km\ntime = ms\n[r]\nmin = 0\nmax = 100\ncells = 20\n[mu]\ncells = 4\n"
)
GRID = "r.spacing=log(rho(1e7 * x) / rho(0)) / log(rho(1e7) / rho(0))"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "profile.txt").write_text(PROFILE)
    (tmp_path / "star.ini").write_text(DECK)
    return tmp_path


def test_the_page_s_example_works_as_written_and_again_from_elsewhere(folder):
    boltzlens("run", "star.ini", cwd=folder)
    out = folder / "output" / "star"
    first = json.loads((out / "summary.json").read_text())
    again = run(out / "deck.ini", folder / "again", ranks=2, cwd=out)
    assert first["from_matter"] > 0 and again["checksum"] == first["checksum"]


def test_a_restart_takes_a_moved_table_and_refuses_a_changed_one(folder):
    deck, out = folder / "star.ini", folder / "out"
    keys = [GRID, "output.interval=0.01", "checkpoint.keep=1"]
    whole = run(deck, folder / "whole", *keys, "problem.t_end=0.02")
    run(deck, out, *keys)
    keys += ["problem.t_end=0.02", "--restart"]
    (folder / "profile.txt").write_text(PROFILE.replace("2.0D+14", "2.1D+14"))
    refused = boltzlens("run", deck, f"output.directory={out}", *keys, status=2)
    assert "table rho has changed" in refused.stderr
    (folder / "profile.txt").unlink()
    (folder / "moved.txt").write_text(PROFILE.replace("D+", "e"))
    assert run(deck, out, *keys, "table.rho.file=moved.txt")["checksum"] == whole["checksum"]


def test_extract_needs_a_table_only_for_a_product_that_calls_it(folder):
    deck, out = folder / "star.ini", folder / "out"
    run(deck, out, GRID, "checkpoint.keep=1")
    (folder / "profile.txt").unlink()
    (checkpoint,) = (out / "checkpoints").glob("*.h5")
    words = ["extract", checkpoint, deck, f"output.directory={folder / 'later'}"]
    refused = boltzlens(*words, "product.m.kind=matter", status=2)
    assert "needs table rho" in refused.stderr
    boltzlens(*words, "product.j.kind=angular_moments")
    assert (folder / "later" / "j.pvd").exists()


def test_the_page_s_formulas_turn_free_fall_into_schwarzschild(tmp_path):
    """Dust that falls from rest at infinity has u^2 = 2 M / r, and a comoving lapse and Gamma of 1.
    The static lapse and Gamma are then both sqrt(1 - 2 M / r), here with M = 2 km."""
    rows = [[0, 0, 0, 1e5 * r, -2.99792458e10 * (4 / r) ** 0.5] + [0] * 14 for r in (10, 25, 40)]
    (tmp_path / "snapshot.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    (tmp_path / "fall.ini").write_text(
        LAGRANGIAN + "[problem]\ngeometry = spherical_gr\nt_end = 1\n"
        "[r]\nmin = 10\nmax = 40\ncells = 2\n[mu]\ncells = 2\n"
        "[energy]\nmin = 0\nmax = 1\ncells = 2\n"
    )
    error = "abs(lapse(25) - sqrt(0.84)) + abs(gamma(25) - sqrt(0.84))"
    boltzlens("check", "fall.ini", f"scheme.cfl={error} < 1e-14", cwd=tmp_path)


# As HDF5's file format has them: a 32-bit float's size, offset and precision, and a chunk's sides.
FLOAT, CHUNK = struct.pack("<IHH", 4, 0, 32), struct.pack("<3I", 3, 5, 4)


@pytest.mark.parametrize(
    "intact, damaged",
    [
        (FLOAT, struct.pack("<IHH", 0xFF000004, 0, 32)),
        (FLOAT, struct.pack("<IHH", 4, 0, 0)),
        (CHUNK, struct.pack("<3I", 3, 0xFF05, 4)),
    ],
    ids=["size", "precision", "chunk"],
)
def test_damage_that_hdf5_overlooks_is_refused(tmp_path, intact, damaged):
    table, deck = tmp_path / "t.h5", tmp_path / "t.ini"
    with h5py.File(table, "w") as file:
        file.create_dataset("k", data=np.ones((3, 5), "<f4"), chunks=(3, 5), compression="gzip")
    deck.write_text(
        "[problem]\ngeometry = spherical\nt_end = 1\ninitial = k(r, 0)\n[r]\nmin = 0\nmax = 1\n"
        "cells = 2\n[mu]\ncells = 2\n[table.k]\nfile = t.h5\nvalues = k\naxes = index, index\n"
    )
    boltzlens("check", deck)
    assert table.read_bytes().count(intact) == 1
    table.write_bytes(table.read_bytes().replace(intact, damaged))
    (line,) = boltzlens("check", deck, status=2).stderr.splitlines()
    assert "dataset 'k'" in line and "the file is damaged" in line
