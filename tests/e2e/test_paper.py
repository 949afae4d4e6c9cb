"""The report's machinery, on a draft's grids."""

import base64
import re
import signal
import subprocess
import sys

import pytest

from paper import published, sizes
from paper.__main__ import contents
from support import BUILD, PROGRAM, ROOT, environment, execute, summary

PNG = b"\x89PNG"


def command(output, *arguments):
    return [sys.executable, "-m", "paper", "--draft", "--ranks=1", "--output", output, *arguments]


def report(output, *arguments, build=BUILD, status=0):
    env = {"BOLTZLENS_BUILD": str(build)}
    return execute(*command(output, *arguments), cwd=ROOT, env=env, status=status)


def sections(output):
    _, *parts = re.split(r'<h2 id="(\w+)">', (output / "index.html").read_text(encoding="utf-8"))
    return dict(zip(parts[::2], parts[1::2]))


def wrapped_build(folder, script):
    """A build whose program runs `script`, and then the real program."""
    program = folder / "bin" / "boltzlens"
    program.parent.mkdir(parents=True)
    program.write_text(f'#!/bin/sh\n{script}\nexec "{PROGRAM}" "$@"\n')
    program.chmod(0o755)
    return folder


def test_the_report_has_both_tables_and_every_results_figure(tmp_path):
    report(tmp_path)
    found = sections(tmp_path)
    assert set(found) == {"table1", "table2", "figure1", *(f"figure{n}" for n in range(3, 16))}
    for key, html in found.items():
        assert base64.b64decode(re.search(r'base64,([^"]+)"', html)[1]).startswith(PNG)
        assert ("Below the paper" in html) == (key not in ("figure1", "figure6"))

    ours = summary(tmp_path / "runs" / "smooth_spherical-dg1-16x16")["error_l1"]
    theirs = published.errors("spherical", 1)[16].l1
    row = f"<td>16 × 16</td><td>{ours:.2e}</td><td>1.9.</td><td>{theirs:.2e}"
    assert re.search(row, found["table1"])
    assert "<td>2048 × 2048</td><td>not run</td>" in found["table1"]


def test_full_is_the_papers_resolution_and_no_two_runs_share_a_directory():
    for chosen in (sizes.PAPER, sizes.DEFAULT, sizes.DRAFT):
        runs = [run for item in contents(chosen) for run in item.runs]
        assert len({run.name for run in runs}) == len(set(runs))
        assert any(run.reduced for run in runs) == (chosen is not sizes.PAPER)
    assert max(run.unknowns for run in contents(sizes.PAPER)[-1].runs) == 128**2 * 48 * 72 * 2**4


def test_an_interrupted_report_goes_on_where_it_stopped(tmp_path):
    output = tmp_path / "paper"
    stalls = wrapped_build(tmp_path, 'case "$2" in *dg1*) exec sleep 600;; esac')
    with subprocess.Popen(
        command(output, "--only", "figure4"),
        cwd=ROOT,
        env=environment(BOLTZLENS_BUILD=str(stalls)),
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        assert "dg0" in process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        assert process.wait(timeout=300) == 4
    assert not (output / "index.html").exists()

    first = output / "runs" / "radiating_sphere-dg0-24x24" / "summary.json"
    written = first.stat().st_mtime_ns
    lines = report(output, "--only", "figure4").stdout.splitlines()
    assert [line.endswith("kept") for line in lines[:3]] == [True, False, False]
    assert first.stat().st_mtime_ns == written and list(sections(output)) == ["figure4"]


def test_a_run_stopped_midway_resumes_from_its_checkpoint(tmp_path):
    output, only = tmp_path / "paper", ("--only", "figure3")
    directory = output / "runs" / "radiating_sphere-dg1-24x24"
    report(tmp_path / "unbroken", *only)
    stops = wrapped_build(tmp_path, '[ "$1" = run ] && set -- "$@" checkpoint.wall_limit=1e-9')
    report(output, *only, build=stops, status=4)
    assert summary(directory)["time"] < 3

    (directory / "witness").touch()
    report(output, *only)
    assert (directory / "witness").exists() and not (directory / "checkpoints").exists()
    unbroken = summary(tmp_path / "unbroken" / "runs" / directory.name)
    assert summary(directory)["checksum"] == unbroken["checksum"]


def test_a_failed_run_costs_its_own_figure_alone_and_a_changed_one_is_made_again(tmp_path):
    output, only = tmp_path / "paper", ("--only", "figure3", "figure4")
    fails = wrapped_build(tmp_path, 'case "$2" in *dg2*) echo "no <memory>" >&2; exit 1;; esac')
    report(output, *only, build=fails, status=1)
    found = sections(output)
    assert "<img" in found["figure3"] and "no &lt;memory&gt;" in found["figure4"]

    deck = output / "runs" / "radiating_sphere-dg0-24x24.ini"
    deck.write_text(deck.read_text().replace("max = 3", "max = 4"))
    lines = report(output, *only).stdout.splitlines()
    assert [line.endswith("kept") for line in lines[:3]] == [True, False, False]
    assert "<img" in sections(output)["figure4"]


@pytest.mark.parametrize("arguments", [["--only", "figure2"], ["--ranks=0"], ["--full"]])
def test_bad_arguments_are_refused(tmp_path, arguments):
    assert arguments[0].split("=")[0] in report(tmp_path, *arguments, status=2).stderr
    assert not any(tmp_path.iterdir())
