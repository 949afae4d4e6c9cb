"""An unbroken run: its steps and frames, its summary and history, and its output directory."""

import math
import os
import re
import subprocess

import pytest

import support
from runs import DECKS, ENDLESS, PATIENCE, SPHERICAL, Job, as_pipeline
from runs import arguments, assert_same_output, attempt, history, listed, snapshot, the_error
from support import run


@pytest.mark.parametrize("geometry", DECKS)
def test_any_number_of_ranks_gives_the_same_state(tmp_path, geometry):
    alone = run(DECKS[geometry], tmp_path / "1")
    assert alone["balance_error"] < 1e-12
    assert alone["limiter_share"] > 0 and 0 <= alone["f_min"] <= alone["f_max"] <= 1
    for ranks in (2, 3, 5):
        summary = run(DECKS[geometry], tmp_path / str(ranks), ranks=ranks)
        assert summary["ranks"] == ranks == math.prod(summary["partition"])
        assert_same_output(tmp_path / str(ranks), tmp_path / "1")
    other = run(DECKS[geometry], tmp_path / "other", "scheme.cfl=0.999")
    assert other["checksum"] != alone["checksum"]


def test_too_many_ranks_are_refused(tmp_path):
    done = attempt(SPHERICAL, tmp_path / "out", "r.cells=2", "mu.cells=1", ranks=3, status=2)
    assert "3 ranks" in the_error(done)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "t_end, interval, times",
    [
        ("0.3", "0.1", [0, 0.1, 0.2, 0.3]),
        ("0.9", "0.3", [0, 0.3, 0.6, 0.9]),
        ("1", "1/3", [0, 1 / 3, 2 / 3, 1]),
        ("1", "0.4", [0, 0.4, 0.8, 1]),
        ("1", "5", [0, 1]),
        ("0.003", "0.001", [0, 0.001, 0.002, 0.003]),
        ("0", "1", [0]),
    ],
)
def test_frames_fall_on_multiples(tmp_path, t_end, interval, times):
    out = tmp_path / "out"
    summary = run(SPHERICAL, out, f"problem.t_end={t_end}", f"output.interval={interval}")
    assert [row["time"] for row in history(out)] == times
    assert listed(out, "f") == [(time, f"f/f_{i:05}.vtr") for i, time in enumerate(times)]
    spans = (after - before for before, after in zip(times, times[1:]))
    assert summary["steps"] == sum(math.ceil(span / summary["dt"]) for span in spans)
    assert summary["time"] == times[-1]


def test_summary_and_history_of_a_constant(tmp_path):
    out = tmp_path / "out"
    half = ("problem.initial=0.5", "problem.inflow=0.5", "problem.inflow_r_min=0.5")
    summary = run(SPHERICAL, out, *half, "problem.exact=0.75", "mu.cells=12")
    assert (summary["status"], summary["exit_status"]) == ("done", 0)
    assert summary["unknowns"] == 23 * 12 * 4 and summary["stages"] == 2 * summary["steps"]
    assert [summary[key] for key in ("f_min", "f_max")] == pytest.approx([0.5, 0.5], abs=1e-13)
    assert [summary[key] for key in ("error_l1", "error_linf")] == pytest.approx([0.25, 0.25])
    seconds = summary["seconds"]
    updates = summary["unknowns"] * summary["stages"]
    assert summary["updates_per_second"] == pytest.approx(updates / seconds["solve"])
    assert sum(seconds[key] for key in ("solve", "products", "catalyst")) < seconds["total"]
    assert seconds["checkpoint"] == 0 and summary["peak_rss_mb"] > 1
    catalyst = [summary["catalyst"][key] for key in ("backend", "frames", "skipped", "failures")]
    assert catalyst == ["none", 0, 0, 0]
    for row in history(out):
        # int f r^2 dr dmu; and f r^2 int |mu| dmu enters over half of each of the two spheres.
        assert row["particles"] == pytest.approx(0.5 * 2 * (27 - 1) / 3)
        assert row["inflow"] == pytest.approx(0.5 * (1 + 9) / 2 * row["time"])
        assert row["outflow"] == pytest.approx(row["inflow"])
    assert not (out / "checkpoints").exists()


def test_limiter_share_of_the_rows_adds_up(tmp_path):
    summary = run(SPHERICAL, tmp_path / "out")
    rows = history(tmp_path / "out")
    steps = sum(b["limiter_share"] * (b["step"] - a["step"]) for a, b in zip(rows, rows[1:]))
    assert steps == pytest.approx(summary["limiter_share"] * summary["steps"], rel=1e-12)


def bytes_written(deck, directory, *settings):
    """By the program, which a shell counts as its own once it has waited for it."""
    words = support.command(*arguments(deck, directory, *settings))
    counts = support.execute("sh", "-c", '"$@" >/dev/null; cat /proc/$$/io', "sh", *words).stdout
    return int(re.search(r"wchar: (\d+)", counts)[1])


def test_the_history_is_written_once_however_many_frames(tmp_path):
    out = tmp_path / "out"
    written = bytes_written(SPHERICAL.split("[product.")[0], out, "output.interval=1/4000")
    assert len(history(out)) == 4001
    # The page holds the history too, and it and the summary are rewritten each second at most.
    rewrites = 2 + support.summary(out)["seconds"]["total"]
    sizes = {path.name: path.stat().st_size for path in out.iterdir()}
    assert sizes["history.csv"] < written < (1 + rewrites) * sum(sizes.values())


def test_the_history_has_only_the_columns_that_the_problem_needs(tmp_path):
    run(SPHERICAL, tmp_path / "out")
    header = (tmp_path / "out" / "history.csv").read_text().splitlines()[0]
    released = "time,step,particles,inflow,outflow,f_min,f_max,limiter_share,balance_error,frame"
    assert header == released


def test_the_saved_deck_runs_again_even_in_its_own_directory(tmp_path):
    out = tmp_path / "out"
    first = run(SPHERICAL, out, "r.cells=9")
    support.boltzlens("run", out / "deck.ini", "--overwrite")
    assert support.summary(out)["checksum"] == first["checksum"]


def test_the_default_directory_is_named_for_the_deck(tmp_path):
    name = os.fsdecode(b'caf\xe9 "1"')
    (tmp_path / f"{name}.ini").write_text(SPHERICAL)
    done = support.boltzlens("run", f"{name}.ini", cwd=tmp_path)
    (out,) = (tmp_path / "output").iterdir()
    assert support.summary(out)["name"].endswith(' "1"')
    assert "index.html" in done.stdout and (out / "index.html").exists()


def test_a_run_is_kept_unless_overwritten_and_then_only_our_files_go(tmp_path):
    out = tmp_path / "out"
    run(SPHERICAL + "[product.extra]\nkind = slice\n", out, "checkpoint.interval=0.5")
    theirs = ["notes.txt", "f/notes.txt", "checkpoints/best.h5", "images/plot_20240131.png"]
    for name in ("images/f_00004.png", "cinema/f.cdb/data.csv"):
        as_pipeline(out, name)
    for name in theirs:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text(name)
    before = snapshot(out)
    assert "--overwrite" in the_error(attempt(SPHERICAL, out, status=2))
    attempt(SPHERICAL, out, "--overwrite", "problem.initial=2", status=2)
    assert snapshot(out) == before

    run(SPHERICAL, out, "--overwrite", "problem.t_end=0.25")
    run(SPHERICAL, tmp_path / "clean", "problem.t_end=0.25")
    after = snapshot(out)
    assert after.keys() == {*snapshot(tmp_path / "clean"), *theirs}
    assert all(after[name] == before[name] for name in theirs)


@pytest.mark.parametrize("name", ["deck.ini", "index.html"])
def test_a_users_file_under_one_of_our_names_is_never_replaced(tmp_path, name):
    out = tmp_path / "out"
    out.mkdir()
    (out / name).write_text("mine")
    assert name in the_error(attempt(SPHERICAL, out, "--overwrite", status=2))
    assert snapshot(out) == {name: b"mine"}


def test_two_runs_cannot_share_a_directory_and_a_kill_frees_it(tmp_path):
    out = tmp_path / "out"
    with Job(SPHERICAL, out, *ENDLESS) as job:
        job.await_frames()
        assert support.summary(out)["status"] == "running"
        for flag in ("--overwrite", "--restart"):
            assert "in use" in the_error(attempt(SPHERICAL, out, flag, status=2))
        assert job.process.poll() is None
    assert run(SPHERICAL, out, "--overwrite")["status"] == "done"


def test_a_closed_pipe_does_not_end_the_run(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = support.command(*arguments(SPHERICAL, tmp_path / "out"))
    subprocess.run(words, env=support.environment(), stdout=writer, timeout=PATIENCE, check=True)
    os.close(writer)
    assert support.summary(tmp_path / "out")["status"] == "done"
