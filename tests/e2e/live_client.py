"""Run by pvpython for test_live.py: live_client.py PORT ROLE. It reports by writing files."""

import pickle
import sys
import time
from pathlib import Path

from paraview import servermanager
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
    """The answer that tells the run of it is read at the call after next."""
    run.pause()
    updates = run.updates
    assert run.pump(lambda: run.updates > updates + 2, PATIENCE)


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


def disconnects():
    """As File > Disconnect does: the session ends, and the socket stays open."""
    report("connected")
    session = run.link.GetInsituProxyManager().GetSession()
    servermanager.Disconnect(servermanager.GetConnectionFromSession(session))
    stalled()


def closes_paused():
    pause()
    report("paused")
    run.close()
    stalled()


def uses_panel():
    """Notes the controls, and then works each as the GUI would."""
    panel, controls = run.panel(), {}
    for group in map(panel.GetPropertyGroup, range(panel.GetNumberOfPropertyGroups())):
        for control in map(group.GetProperty, range(group.GetNumberOfProperties())):
            controls[group.GetXMLLabel(), control.GetXMLLabel()] = control
    seen = {}
    for key, control in controls.items():
        if limits := control.FindDomain("vtkSMDoubleRangeDomain"):
            seen[key] = control.GetElement(0), [limits.GetMinimum(0), limits.GetMaximum(0)]
        elif names := control.FindDomain("vtkSMEnumerationDomain"):
            texts = [names.GetEntryText(i) for i in range(names.GetNumberOfEntries())]
            seen[key] = control.GetElement(0), texts
    seen["interval"] = panel.GetProperty("Interval").GetElement(0)
    Path("controls").write_bytes(pickle.dumps(seen))
    controls["f", "energy (MeV)"].SetElement(0, 25)
    controls["f", "species"].SetElement(0, 0)
    panel.GetProperty("Interval").SetElement(0, 0.002)
    panel.GetProperty("Stop").Modified()
    panel.UpdateVTKObjects()  # Apply, which presses no button
    assert run.pump(lambda: (field("fixed_energy"), field("fixed_species")) == (25, 0), PATIENCE)
    for button in "Checkpoint", "Stop":
        panel.InvokeCommand(button)
    run.pump(lambda: False, PATIENCE)


def follows():
    """Notes the time and step of three frames, and all that libcatalyst adds to the field data."""
    seen = {}
    while len(seen) < 3:
        updates = run.updates
        assert run.pump(lambda: run.updates > updates, PATIENCE)
        fields = run.fetch("f", PATIENCE).GetFieldData()
        names = [name for name in ("TimeValue", "time", "timestep") if fields.HasArray(name)]
        now = {name: field(name) for name in names} | {"link": run.link.GetTimeStep()}
        assert seen.setdefault(field("frame"), now) == now
    Path("followed").write_bytes(pickle.dumps(seen))
    second()


run = boltzlens_live.connect(int(sys.argv[1]), PATIENCE)
globals()[sys.argv[2]]()
