"""Decks through the program: refusals and the resolved deck."""

import pytest
from support import boltzlens, run, summary

STAR = """\
[problem]
geometry = spherical_gr
t_end = 0.2
initial = 1e-6
inflow_r_min = line * (1 + sin(t)^2) / 2

[define]
line = exp(-((energy * lapse / lapse(1) - 0.5) / 0.3)^2)

[metric]
table = models/star.csv

[r]
min = 1
max = 3
cells = 6
spacing = log

[mu]
cells = 5
spacing = (x + x^2) / 2

[energy]
min = 0
max = 1
cells = 4

[scheme]
limiter = on
"""
ROWS = [(r, (3 * r - 1) / (3 * r + 1), 1 + 1 / (3 * r)) for r in (0.9, 1.2, 1.7, 2.3, 3.1)]
TABLE = "".join("{!r} {!r} {!r}\n".format(*row) for row in ROWS)


def save(folder, deck, table):
    (folder / "models").mkdir(parents=True)
    (folder / "models" / "star.csv").write_bytes(table)
    (folder / "star.ini").write_bytes(deck)
    return folder / "star.ini"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """The output directory of the clean deck, whose own files are gone."""
    folder = tmp_path_factory.mktemp("clean")
    deck = save(folder, STAR.encode(), TABLE.encode())
    run(deck, folder / "out")
    deck.unlink()
    (folder / "models" / "star.csv").unlink()
    return folder / "out"


def test_the_resolved_deck_runs_again_to_the_same_bits(clean, tmp_path):
    again = run(clean / "deck.ini", tmp_path / "again", ranks=2)
    assert again["checksum"] == summary(clean)["checksum"]
    changed = run(clean / "deck.ini", tmp_path / "changed", "metric.mass=2/3")
    assert changed["checksum"] != again["checksum"]


def test_files_from_a_windows_desktop_give_the_same_bits(clean, tmp_path):
    deck = STAR.upper().replace("MODELS/STAR.CSV", '"models/star.csv" ; étoile')
    for plain, typed in [("^", "**"), ("1E-6", "1d-6"), ("-", "−"), ("= ON", "=\tYes")]:
        deck = deck.replace(plain, typed)
    deck = deck.strip().replace("\n", "\r\n  ")
    table = "Modèle 3\r\nr,lapse,psi\r\n" + TABLE.replace(" ", ",").replace("\n", "\r\n")
    path = save(tmp_path, deck.encode("utf-16"), table.encode("latin-1"))
    assert run(path, tmp_path / "out")["checksum"] == summary(clean)["checksum"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_bad_deck_is_reported_once_and_nothing_is_written(tmp_path, ranks):
    save(tmp_path, STAR.replace("cells = 5", "cels = 5").encode(), TABLE.encode())
    done = boltzlens("run", "star.ini", ranks=ranks, status=2, cwd=tmp_path)
    assert done.stderr.count("cels") == 1
    assert "star.ini:20: mu.cels: unknown key; did you mean 'cells'?\n" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["models", "star.ini"]


def test_a_file_without_end_is_refused():
    assert "limit of 1 MB" in boltzlens("check", "/dev/zero", status=2).stderr


def test_an_override_may_name_a_file_in_the_working_directory(clean, tmp_path):
    deck = save(tmp_path / "decks", STAR.encode(), b"not a table")
    (tmp_path / "here.txt").write_text(TABLE)
    found = run(deck, tmp_path / "out", "metric.table=here.txt", cwd=tmp_path)
    assert found["checksum"] == summary(clean)["checksum"]
