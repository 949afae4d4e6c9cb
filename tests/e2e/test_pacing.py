"""How the time loop and the pipelines keep pace: waiting, skipping, steering, and restarts."""

import os
import signal
import time
from pathlib import Path

import pytest

import support
from runs import PATIENCE, SPHERICAL_GR, Job, attempt, children, history, the_error
from support import run
from vtk_files import series

pytestmark = pytest.mark.paraview

# Records each frame that it has finished. `act` is the test's own.
PIPELINE = """
import os, time
from boltzlens import steering

def hold(name):
    open(os.path.join(os.environ["BOLTZLENS_OUTPUT"], "holding"), "w").close()
    while not os.path.exists(os.path.join(os.environ["BOLTZLENS_OUTPUT"], name)):
        time.sleep(0.01)

def catalyst_execute(info):
    frame = info.timestep
{act}
    with open(os.path.join(os.environ["BOLTZLENS_OUTPUT"], "drawn"), "a") as file:
        print(frame, file=file)
"""


def pipeline(folder, *lines):
    path = folder / "pace.py"
    path.write_text(PIPELINE.format(act="\n".join(f"    {line}" for line in lines)))
    return f"catalyst.pipelines={path}"


def drawn(directory):
    return list(map(int, (directory / "drawn").read_text().split()))


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def test_steered_settings_outlast_a_restart_but_not_an_edit(tmp_path):
    out = tmp_path / "out"
    commands = ["move f energy 0.9", "move f energy 7", "interval 1e-30", "interval 0.125", "stop"]
    script = pipeline(tmp_path, f"if frame == 1: [steering.send(text) for text in {commands}]")
    done = attempt(SPHERICAL_GR, out, script, ranks=2, status=4)
    log = (out / "steering.log").read_text().splitlines()
    assert [command in line for command, line in zip(commands, log)] == [True] * 5
    assert ["ignored" in line for line in log] == [False, True, True, False, False]
    assert done.stderr.count("ignored") == 2
    assert 0.25 <= support.summary(out)["time"] <= 0.5

    run(SPHERICAL_GR, out, "--restart", "checkpoint.keep=1")
    assert [row["time"] for row in history(out)][-4:] == [0.625, 0.75, 0.875, 1]
    energies = [frame.fields["fixed_energy"] for frame in series(out, "f")]
    assert energies[:2] == [0.5, 0.5] and set(energies[2:]) == {0.9}

    edits = ("product.f.energy=0.1", "output.interval=0.5", "problem.t_end=2")
    run(SPHERICAL_GR, out, "--restart", *edits)
    frames = [(frame.time, frame.fields["fixed_energy"]) for frame in series(out, "f")]
    assert frames[-3:] == [(1, 0.9), (1.5, 0.1), (2, 0.1)]


@pytest.mark.parametrize("how, ranks", [("SIGUSR1", 2), ("SIGTERM", 1), ("SIGKILL", 1)])
def test_a_stuck_pipeline_can_be_stopped_and_its_frames_are_drawn_later(tmp_path, how, ranks):
    out = tmp_path / "out"
    settings = (pipeline(tmp_path, "if frame == 1: hold('go')"), "checkpoint.interval=0.3")
    with Job(SPHERICAL_GR, out, *settings, ranks=ranks) as job:
        assert job.reaches(lambda: "waiting for the pipeline pace.py" in job.output())
        assert job.reaches((out / "holding").exists)
        assert job.reaches(lambda: any(out.glob("checkpoints/*.h5")))
        # A rank that spun would take all the processor time that it was given.
        last, started = job.ranks()[-1], time.monotonic()
        used = cpu_seconds(last)
        time.sleep(0.5)
        assert cpu_seconds(last) - used < 0.5 * (time.monotonic() - started)
        hosts = [pid for rank in job.ranks() for pid in children(rank)]
        # A batch system sends its SIGTERM to every process of the job.
        for pid in [last, *hosts] if how == "SIGTERM" else [last]:
            os.kill(pid, signal.Signals[how])
        job.finish(status=-signal.SIGKILL if how == "SIGKILL" else 4)
    deadline = time.monotonic() + PATIENCE
    while any(Path(f"/proc/{pid}/exe").exists() for pid in hosts):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert drawn(out) == [0]
    (out / "go").touch()
    summary = run(SPHERICAL_GR, out, *settings, "--restart")
    assert drawn(out) == [0, 1, 2, 3, 4]
    assert [summary["catalyst"][key] for key in ("frames", "skipped", "failures")] == [5, 0, 0]
    assert summary["checksum"] == run(SPHERICAL_GR, tmp_path / "plain")["checksum"]


def test_with_skip_the_solver_goes_on_and_the_last_frame_is_drawn(tmp_path):
    out = tmp_path / "out"
    script = pipeline(tmp_path, "if frame == 0: hold('go')")
    long = ("problem.t_end=1e7", "output.interval=10", "output.vtk=off")
    with Job(SPHERICAL_GR, out, script, "catalyst.on_busy=skip", *long) as job:
        assert job.reaches((out / "holding").exists)
        job.await_frames(job.frames() + 2)
        (out / "STOP").touch()
        assert job.reaches(lambda: support.summary(out)["status"] == "stopped")
        (out / "go").touch()
        job.finish(status=4)
    summary = support.summary(out)
    assert drawn(out) == [0, summary["frames"] - 1]
    assert [summary["catalyst"][key] for key in ("frames", "skipped")] == [2, summary["frames"] - 2]


def test_a_failure_before_a_stop_is_reported_at_the_end(tmp_path):
    out = tmp_path / "out"
    script = pipeline(tmp_path, "if frame == 1: steering.stop(); raise ValueError")
    run(SPHERICAL_GR, out, script, status=4)
    assert "before the restart" in the_error(attempt(SPHERICAL_GR, out, "--restart", status=3))
    assert support.summary(out)["catalyst"]["failures"] == 1
