"""Run by pvpython for test_live.py: live_client.py PORT ROLE. It reports by writing files."""

import pickle
import sys
import time
from pathlib import Path

from vtkmodules.util.numpy_support import vtk_to_numpy

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "pipelines" / "viewer"))
import boltzlens_live  # noqa: E402

PATIENCE = 600


def field(name):
    return run.fetch("f", PATIENCE).GetFieldData().GetArray(name).GetValue(0)


def report(name):
    values = vtk_to_numpy(run.fetch("f", PATIENCE).GetCellData().GetArray("f"))
    news = {"channels": run.channels(), "frame": int(field("frame")), "f": values.tolist()}
    Path("report").write_bytes(pickle.dumps(news))
    Path("report").rename(name)


def pause():
    """The run learns of it at its next call, and then calls no more."""
    run.pause()
    updates = run.updates
    assert run.pump(lambda: run.updates > updates, PATIENCE)
    run.pump(lambda: False, 0.5)


def first():
    report("connected")
    pause()
    report("paused")
    assert run.pump(Path("go on").exists, PATIENCE)
    report("still paused")
    run.resume()
    run.steer("move f energy 99")
    run.steer("move f energy 0.8")
    assert run.pump(lambda: field("fixed_energy") == 0.8, PATIENCE)
    pause()
    report("moved")
    run.pump(lambda: False, PATIENCE)


def second():
    report("reconnected")
    run.steer("stop")
    run.pump(lambda: False, PATIENCE)


def stalled():
    Path("stalled").touch()
    time.sleep(PATIENCE)


run = boltzlens_live.connect(int(sys.argv[1]), PATIENCE)
{"first": first, "second": second, "stalled": stalled}[sys.argv[2]]()
