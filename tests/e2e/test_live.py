"""Catalyst Live, with a real pvpython client on the loopback interface."""

import pickle
import signal
import socket
import time
from pathlib import Path

import pytest

import support
from hosting import (
    FRAMES,
    INLINE_ENVIRONMENT,
    PATIENCE,
    PRODUCTS,
    WITNESS,
    assert_unharmed,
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
LONG = "problem.t_end=1e4", "output.interval=0.01"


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
    with running(tmp_path, *live, *LONG, pipelines(tmp_path, slow=SLOW), ranks=2) as solver:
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


def assert_goes_on(folder):
    frames = frames_stored(folder)
    wait_for(lambda: frames_stored(folder) > frames + 10, "ten more frames")


@pytest.mark.paraview
def test_viewers_that_disconnect_and_stay_open_leave_the_run_going(tmp_path, port):
    """The second takes the place of the first, whose socket is open and unserved."""
    live = f"catalyst.live=127.0.0.1:{port}", pipelines(tmp_path, slow=SLOW)
    with running(tmp_path, *live, *LONG, ranks=2) as solver:
        with client(tmp_path, port, "disconnects") as first:
            report(tmp_path, first, "connected")
            wait_for(lambda: (tmp_path / "stalled").exists() or first.poll(), "the disconnect")
            assert_goes_on(tmp_path)
            with client(tmp_path, port, "closes_paused") as second:
                report(tmp_path, second, "paused")
                assert_goes_on(tmp_path)
                assert first.poll() is None and second.poll() is None
                (tmp_path / "out" / "STOP").touch()
                assert solver.wait(PATIENCE) == 4
    counts = support.summary(tmp_path / "out")["catalyst"]
    assert counts["failures"] == counts["skipped"] == 0


@pytest.mark.paraview
@pytest.mark.parametrize("mode", ["isolated", "inline"])
def test_a_listener_that_never_answers_is_given_up(tmp_path, mode):
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        live = f"catalyst.live=127.0.0.1:{deaf.getsockname()[1]}", f"catalyst.mode={mode}"
        run(tmp_path, *live, env=INLINE_ENVIRONMENT)
    assert assert_unharmed(tmp_path, failures=0)["frames"] == FRAMES


NEUTRINOS = """
[problem]
geometry = slab
t_end = 1e3
initial = 0.5
inflow = 0.1
species = nue, anue
[units]
length = km
time = ms
energy = MeV
[z]
min = -2
max = 5
cells = 4
[mu]
cells = 2
[energy]
min = 2
max = 50
cells = 3
spacing = log
[output]
interval = 0.001
[product.f]
kind = slice
energy = 10
species = anue
[product.spectrum]
kind = angular_moments
z = 1.5
"""


@on_both_back_ends
def test_the_panel_has_a_control_for_each_fixed_coordinate_and_each_works(tmp_path, port, backend):
    live = f"catalyst.live=127.0.0.1:{port}", f"catalyst.backend={backend}"
    live += (pipelines(tmp_path, slow=SLOW),)
    with running(tmp_path, *live, deck=NEUTRINOS, ranks=2) as solver:
        with client(tmp_path, port, "uses_panel") as viewer:
            wait_for(lambda: viewer.poll() is not None, "the client")
            assert (viewer.returncode, solver.wait(PATIENCE)) == (0, 4)
    assert pickle.loads((tmp_path / "controls").read_bytes()) == {
        ("f", "energy (MeV)"): (10, [2, 50]),
        ("f", "species"): (1, ["nue", "anue"]),
        ("spectrum", "z (km)"): (1.5, [-2, 5]),
        "interval": 0.001,
    }
    log = (tmp_path / "out" / "steering.log").read_text().splitlines()
    moves = ["move f energy 25.0", "move f species nue", "interval 0.002"]
    assert [line.partition(": ")[2] for line in log] == [*moves, "checkpoint", "stop"]


@on_both_back_ends
def test_live_alone_serves_a_frame_long_after_it_was_executed(tmp_path, port, backend):
    """Under libcatalyst, a frame's time and step lie in memory that lasts only for the call. The
    solver is held between frames, as a large problem would hold it."""
    live = f"catalyst.live=127.0.0.1:{port}", f"catalyst.backend={backend}"
    with running(tmp_path, *live, *LONG) as solver, client(tmp_path, port, "follows") as viewer:
        while not (tmp_path / "followed").exists():
            frames = frames_stored(tmp_path)
            wait_for(lambda: frames_stored(tmp_path) > frames, "a frame")
            solver.send_signal(signal.SIGSTOP)
            time.sleep(2)
            solver.send_signal(signal.SIGCONT)
            assert viewer.poll() is None
        assert solver.wait(PATIENCE) == 4
    assert support.summary(tmp_path / "out")["catalyst"]["failures"] == 0
    for frame, seen in pickle.loads((tmp_path / "followed").read_bytes()).items():
        assert seen["TimeValue"] == pytest.approx(0.01 * frame) and seen["link"] == frame
        if backend == "libcatalyst":
            assert (seen["time"], seen["timestep"]) == (seen["TimeValue"], frame)
    assert "Could not read" not in (tmp_path / "follows.log").read_text()


@pytest.mark.paraview
def test_a_stalled_viewer_never_holds_the_solver(tmp_path, port):
    """The run is stopped by hand, perhaps between frames. A twin that landed there would round its
    last step differently, so both go on to a later time."""
    settings = "output.interval=0.25", "output.vtk=off"
    live = f"catalyst.live=127.0.0.1:{port}", "problem.t_end=1e5"
    live += (pipelines(tmp_path, witness=WITNESS),)
    history = tmp_path / "out" / "history.csv"
    with client(tmp_path, port, "stalled"), running(tmp_path, *live, *settings) as solver:
        wait_for((tmp_path / "stalled").exists, "the client")
        rows = history.read_text().count("\n")
        wait_for(lambda: history.read_text().count("\n") > rows + 50, "fifty more frames")
        solver.terminate()
        assert solver.wait(PATIENCE) == 4
    summary = support.summary(tmp_path / "out")
    assert summary["catalyst"]["frames"] >= 45 and summary["catalyst"]["failures"] == 0
    assert (tmp_path / "witness.finalized").exists()
    settings += (f"problem.t_end={summary['time'] + 0.25}",)
    run(tmp_path, *settings, "--restart")
    assert support.summary(tmp_path / "out")["checksum"] == plain_checksum(*settings)
