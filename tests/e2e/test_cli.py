"""The command line, and `boltzlens check`."""

import os
import pty
import re
import subprocess

import pytest

import support
from runs import DECKS, ENDLESS, PATIENCE, SPHERICAL, arguments, attempt, the_error
from support import boltzlens

# With these, Open MPI and MPICH each fail to start.
NO_MPI = {"OMPI_MCA_pml": "absent", "PMI_FD": "999"}


@pytest.fixture
def deck(tmp_path):
    path = tmp_path / "problem.ini"
    path.write_text(SPHERICAL)
    return path


def test_help_and_version_need_no_mpi():
    assert re.fullmatch(r"boltzlens \d+\.\d+\.\d+\n", boltzlens("--version", env=NO_MPI).stdout)
    overview = boltzlens("--help", env=NO_MPI).stdout
    names = re.findall(r"^  ([a-z]+) ", overview, re.MULTILINE)
    assert {"run", "check"} <= set(names)
    for name in names:
        text = boltzlens(name, "--help", env=NO_MPI).stdout
        assert f"usage: boltzlens {name}" in text
        assert boltzlens("help", name).stdout == text


@pytest.mark.parametrize(
    "words, expected",
    [
        ([], "usage:"),
        (["rnu"], "did you mean 'run'"),
        (["--verison"], "did you mean '--version'"),
        (["problem.ini"], "did you mean 'run problem.ini'"),
        (["run"], "no deck"),
        (["run", "absent.ini"], "absent.ini"),
        (["run", "problem.ini", "--overwirte"], "did you mean '--overwrite'"),
        (["run", "problem.ini", "--overwrite=no"], "takes no value"),
        (["run", "problem.ini", "--restart="], "needs a value"),
        (["run", "problem.ini", "--restart", "--restart"], "twice"),
        (["run", "problem.ini", "--restart", "old.h5"], "--restart=FILE"),
        (["run", "problem.ini", "--restart=absent.h5"], "absent.h5"),
        (["run", "problem.ini", "--restart", "--overwrite"], "only one"),
        (["run", "problem.ini", "output.interval=1e-12"], "output.interval"),
        (["run", "problem.ini", "problem.t_end=1e30", "output.interval=1e30"], "problem.t_end"),
        (["run", "problem.ini", "output.directory=problem.ini"], "Not a directory"),
        (["check", "problem.ini", "--ranks"], "needs a value"),
        (["check", "problem.ini", "--ranks", "0"], "'0'"),
        (["check", "problem.ini", "--ranks=2.5"], "'2.5'"),
        (["check", "problem.ini", "--ranks", "1000"], "1000"),
        (["check", "problem.ini", "problem.initial=2"], "problem.initial"),
        (["check", "problem.ini", "product.f.r=7"], "product.f"),
        (["check", "problem.ini", "catalyst.pipelines=absent.py"], "absent.py"),
        (["check", "problem.ini", "output.directory=problem.ini/out"], "Not a directory"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(deck, words, expected):
    done = boltzlens(*words, status=2, cwd=deck.parent)
    assert expected in done.stderr
    assert os.listdir(deck.parent) == [deck.name]


def test_ranks_speak_once(deck):
    assert boltzlens("--version", ranks=2).stdout.count("boltzlens") == 1
    assert "'rnu'" in the_error(boltzlens("rnu", ranks=2, status=2))
    done = boltzlens("run", deck, "r.cels=4", ranks=3, status=2, cwd=deck.parent)
    assert "cells" in the_error(done)


@pytest.mark.parametrize("geometry", DECKS)
def test_check_foretells_the_run(tmp_path, geometry):
    words = arguments(DECKS[geometry], tmp_path / "out", "output.interval=0.3")[1:]
    report = boltzlens("check", *words, "--ranks", "2").stdout
    assert not (tmp_path / "out").exists()
    boltzlens("run", *words)
    summary = support.summary(tmp_path / "out")
    assert f"dt = {summary['dt']:.6g} " in report
    assert f" {summary['steps']} steps" in report
    assert f" {summary['unknowns']} unknowns" in report
    assert " 5 frames" in report and "memory" in report


def test_check_sizes_a_grid_that_this_machine_could_not_hold(deck):
    allowance = {"BOLTZLENS_MEMORY_MB": "9"}
    done = boltzlens("check", deck, "r.cells=2000", "mu.cells=1000", env=allowance)
    assert "state of 64 MB" in done.stdout
    assert "warning" in done.stderr and "9 MB" in done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_progress_is_plain_lines_off_a_terminal(tmp_path, ranks):
    done = attempt(SPHERICAL, tmp_path / "out", ranks=ranks)
    assert "\033" not in done.stdout and "\r" not in done.stdout
    assert re.search(r"^t = \S+ of 1 .* step \d+ .* updates/s .* left$", done.stdout, re.M)


def test_progress_is_one_line_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    words = support.command(*arguments(SPHERICAL, tmp_path / "out", *ENDLESS))
    environment = support.environment(TERM="xterm")
    with subprocess.Popen(words, env=environment, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        seen = b""
        try:
            while seen.count(b"left\033[K\r") < 2:
                seen += os.read(ours, 4096)
        finally:
            process.terminate()
        assert process.wait(PATIENCE) == 4
    os.close(ours)
    assert b"left\r\n" not in seen
