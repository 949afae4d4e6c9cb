"""Catalyst Live, with a real pvpython client on the loopback interface."""

import pickle
import socket
import time
from pathlib import Path

import pytest

import support
from hosting import (
    PATIENCE,
    PRODUCTS,
    WITNESS,
    background,
    on_both_back_ends,
    pipelines,
    plain_checksum,
    read_stored,
    run,
    running,
    wait_for,
)

CLIENT = Path(__file__).with_name("live_client.py")

# Holds the run to a pace at which it neither fills the disk nor takes the client's processor.
SLOW = "import time\ndef catalyst_execute(info): time.sleep(0.1)"


@pytest.fixture
def port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def client(folder, port, role):
    return background(["pvpython", CLIENT, port, role], folder, f"{role}.log")


def report(folder, viewer, name):
    """What the client saw, once checked against the stored frame."""
    wait_for(lambda: (folder / name).exists() or viewer.poll() is not None, name)
    news = pickle.loads((folder / name).read_bytes())
    stored = read_stored(folder, "f", news["frame"])
    assert news["f"] == stored.cells["f"].tolist()
    assert sorted(news["channels"]) == sorted(PRODUCTS)
    return news["frame"], stored.fields["fixed_energy"]


def frames_stored(folder):
    return len(list((folder / "out" / "f").glob("*.vtr")))


@on_both_back_ends
def test_a_client_reads_pauses_steers_dies_and_comes_back(tmp_path, port, backend):
    live = f"catalyst.live=127.0.0.1:{port}", f"catalyst.backend={backend}"
    long = "problem.t_end=1e4", "output.interval=0.01", pipelines(tmp_path, slow=SLOW)
    with running(tmp_path, *live, *long, ranks=2) as solver:
        with client(tmp_path, port, "first") as viewer:
            assert report(tmp_path, viewer, "connected")[1] == 0.3
            paused, _ = report(tmp_path, viewer, "paused")
            line = "waiting for the Live viewer"
            wait_for(lambda: line in (tmp_path / "log").read_text(), line)
            time.sleep(0.5)
            assert frames_stored(tmp_path) <= paused + 3
            (tmp_path / "go on").touch()
            assert report(tmp_path, viewer, "still paused")[0] == paused
            moved, energy = report(tmp_path, viewer, "moved")
            assert moved > paused and energy == 0.8
            viewer.kill()
        wait_for(lambda: frames_stored(tmp_path) > moved + 5, "the run to go on")
        with client(tmp_path, port, "second") as viewer:
            assert report(tmp_path, viewer, "reconnected")[0] > moved
            assert solver.wait(PATIENCE) == 4
    assert support.summary(tmp_path / "out")["catalyst"]["failures"] == 0
    commands = [line.split(": ")[1] for line in open(tmp_path / "out" / "steering.log")]
    assert commands == ["ignored 'move f energy 99'", "move f energy 0.8\n", "stop\n"]
    assert "ERR|" not in (tmp_path / "log").read_text()


@pytest.mark.paraview
def test_with_skip_a_stalled_viewer_never_holds_the_solver(tmp_path, port):
    """The run is stopped by hand, perhaps between frames. A twin that landed there would round its
    last step differently, so both go on to a later time."""
    settings = "output.interval=0.25", "output.vtk=off"
    live = f"catalyst.live=127.0.0.1:{port}", "catalyst.on_busy=skip", "problem.t_end=1e5"
    live += (pipelines(tmp_path, witness=WITNESS),)
    history = tmp_path / "out" / "history.csv"
    with client(tmp_path, port, "stalled"), running(tmp_path, *live, *settings) as solver:
        wait_for((tmp_path / "stalled").exists, "the client")
        rows = history.read_text().count("\n")
        wait_for(lambda: history.read_text().count("\n") > rows + 50, "fifty more frames")
        solver.terminate()
        assert solver.wait(PATIENCE) == 4
    summary = support.summary(tmp_path / "out")
    assert summary["catalyst"]["skipped"] >= 45 and summary["catalyst"]["failures"] == 0
    assert (tmp_path / "witness.finalized").exists()
    settings += (f"problem.t_end={summary['time'] + 0.25}",)
    run(tmp_path, *settings, "--restart")
    assert support.summary(tmp_path / "out")["checksum"] == plain_checksum(*settings)
