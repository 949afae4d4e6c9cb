"""Frames reach real pipelines whole, and pipelines steer the run."""

import pickle
import shutil

import numpy as np
import pytest

import support
from hosting import (
    AXIAL_DECK,
    DECK,
    FRAMES,
    PRODUCTS,
    WITNESS,
    assert_unharmed,
    frames_seen,
    needs_libcatalyst,
    on_both_back_ends,
    pipelines,
    read_stored,
    run,
)
from runs import history

# Uses ParaView alone, and pickles what it is given as lists, since its NumPy need not be this one.
RECORDER = """
import pickle
from paraview import catalyst, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

def arrays(data):
    found = (data.GetAbstractArray(i) for i in range(data.GetNumberOfArrays()))
    return {a.GetName(): a.GetValue(0) if a.IsA("vtkStringArray") else vtk_to_numpy(a).tolist()
            for a in found}

def catalyst_execute(info):
    frame = {}
    for name in catalyst.get_execute_params():
        source = simple.TrivialProducer(registrationName=name)
        source.UpdatePipeline(info.time)
        data = source.GetClientSideObject().GetOutputDataObject(0)
        grid = data.GetPartition(0) if data.IsA("vtkPartitionedDataSet") else data
        edges = [vtk_to_numpy(getattr(grid, f"Get{a}Coordinates")()).tolist() for a in "XYZ"]
        frame[name] = edges, arrays(grid.GetCellData()), arrays(data.GetFieldData())
    with open(f"frame{info.timestep}.pickle", "wb") as file:
        pickle.dump((info.time, frame), file)
"""


def assert_recorded_as_stored(folder, index, names):
    time, frame = pickle.loads((folder / f"frame{index}.pickle").read_bytes())
    assert list(frame) == names
    for name, (edges, cells, fields) in frame.items():
        stored = read_stored(folder, name, index)
        np.testing.assert_equal(edges, stored.edges)
        np.testing.assert_equal(cells, stored.cells)
        for key, value in stored.fields.items():
            np.testing.assert_equal(np.ravel(fields[key]), np.ravel(value))
        assert [time] == fields["TimeValue"]


@on_both_back_ends
def test_a_pipeline_receives_the_values_in_the_files_and_paraview_is_silent(tmp_path, backend):
    scripts = pipelines(tmp_path, recorder=RECORDER)
    done = run(tmp_path, scripts, f"catalyst.backend={backend}", ranks=2)
    assert done.stderr == ""
    assert assert_unharmed(tmp_path, failures=0)["frames"] == FRAMES
    for index in range(FRAMES):
        assert_recorded_as_stored(tmp_path, index, PRODUCTS)


@on_both_back_ends
def test_replay_gives_pipelines_the_stored_frames_and_writes_the_page(tmp_path, backend):
    run(tmp_path, deck=AXIAL_DECK)
    (tmp_path / "out" / "index.html").unlink()
    (tmp_path / "neighbour.py").write_text(RECORDER)
    pipelines(tmp_path, mine="from neighbour import catalyst_execute", bad="raise KeyError")
    words = "replay", "out", "mine.py", "./bad.py", f"catalyst.backend={backend}"
    assert "Replayed 2 of 2" in support.boltzlens(*words, cwd=tmp_path, status=3).stdout
    assert_recorded_as_stored(tmp_path, 1, ["moments"])
    assert (tmp_path / "out" / "index.html").exists()


@pytest.mark.parametrize(
    "words, message",
    [
        ([], "no directory was given"),
        (["nowhere"], "there is no directory 'nowhere'"),
        (["."], "holds no stored products"),
        (["out", "absent.py"], "cannot read the pipeline"),
        (["out", "product.f.energy=0.5"], "cannot change stored products"),
    ],
)
def test_replay_refuses_bad_arguments(tmp_path, words, message):
    run(tmp_path)
    assert message in support.boltzlens("replay", *words, cwd=tmp_path, status=2).stderr


@on_both_back_ends
def test_a_pipeline_steers_all_ranks(tmp_path, backend):
    script = """
        from boltzlens import steering
        def catalyst_execute(info):
            if info.timestep == 0:
                steering.move("f", "energy", 0.8)
                steering.move("f", "energy", 7)
                steering.send("explode")
            if info.timestep == 1:
                steering.interval(0.05)
                steering.checkpoint()
            if info.timestep == 4:
                steering.stop()
    """
    overrides = pipelines(tmp_path, steers=script), f"catalyst.backend={backend}"
    done = run(tmp_path, *overrides, "problem.t_end=5", ranks=2, status=4)
    assert "ignored 'move f energy 7.0'" in done.stderr and "ignored 'explode'" in done.stderr
    out = tmp_path / "out"
    log = (out / "steering.log").read_text()
    for command in "move f energy 0.8", "interval 0.05", "checkpoint", "stop":
        assert f": {command}\n" in log

    # In frame 1 the slice is the last of four layers of the whole, where it began as the second.
    for index, layer in (0, 1), (1, 3):
        f, whole = (read_stored(tmp_path, name, index) for name in ("f", "whole"))
        np.testing.assert_allclose(f.cells["f"], whole.cells["f"].reshape(4, -1)[layer], rtol=1e-13)
    times = [row["time"] for row in history(out)]
    assert times[4] - times[3] == pytest.approx(0.05) and times[-1] < 0.5
    assert list((out / "checkpoints").glob("*.h5"))


@pytest.mark.paraview
def test_steady_state_stops_the_sphere_once_its_light_has_crossed_the_grid(tmp_path):
    """The last ray from r = 1 reaches r = 3 at t = sqrt(8)."""
    overrides = "r.cells=16", "mu.cells=16", "problem.t_end=50", "output.interval=0.5"
    deck = support.INPUTS / "radiating_sphere.ini"
    overrides += ("catalyst.pipelines=steady_state",)
    summary = support.run(deck, tmp_path / "out", *overrides, status=4)
    assert 8**0.5 < summary["time"] < 15


EXPORT = """
from paraview import catalyst
from paraview.detail.catalyst_export import save_catalyst_state
from paraview.simple import *

reader = PVDReader(registrationName="f.pvd", FileName="stored/f.pvd")
doubled = Calculator(registrationName="doubled", Input=reader, AttributeType="Cell Data",
                     Function="2*f", ResultArrayName="g")
view = CreateView("RenderView")
ColorBy(Show(doubled, view), ("CELLS", "g"))
CreateExtractor("PNG", view).Writer.ImageResolution = [120, 90]
SetProperties(CreateExtractor("CSV", doubled).Writer, FieldAssociation="Cell Data", Precision=17)
save_catalyst_state("exported.py", catalyst.Options().SMProxy)
"""


@on_both_back_ends
def test_an_exported_catalyst_state_runs_unchanged(tmp_path, backend):
    """It is made as a user would make it, from a stored series, which is gone when it runs."""
    support.run(DECK, tmp_path / "stored", "problem.t_end=0.1")
    (tmp_path / "export.py").write_text(EXPORT)
    support.execute("xvfb-run", "-a", "-s", "-noreset", "pvpython", "export.py", cwd=tmp_path)
    shutil.rmtree(tmp_path / "stored")

    overrides = "catalyst.pipelines=exported.py", f"catalyst.backend={backend}"
    assert run(tmp_path, *overrides, env={"DISPLAY": ""}).stderr == ""
    extracts = tmp_path / "out" / "datasets"
    assert len({image.read_bytes() for image in extracts.glob("*.png")}) == FRAMES
    table = np.genfromtxt(extracts / "dataset_000003.csv", delimiter=",", names=True)
    stored = read_stored(tmp_path, "f", 3)
    np.testing.assert_allclose(table["g"], 2 * stored.cells["f"], rtol=1e-15)


@needs_libcatalyst
def test_the_shipped_pipelines_run_through_libcatalyst(tmp_path):
    shipped = "catalyst.pipelines=phase_space,moments,limiter,volume,steady_state,witness.py"
    pipelines(tmp_path, witness=WITNESS)
    limiter = "product.limiter.kind=limiter", "product.limiter.keep=r,mu"
    done = run(tmp_path, shipped, *limiter)
    assert "warning" not in done.stderr and "ERR" not in done.stderr
    assert assert_unharmed(tmp_path, failures=0)["backend"] == "libcatalyst"
    assert frames_seen(tmp_path, "witness") == list(range(FRAMES))
    for series in "f", "profile", "limiter", "whole.volume":
        assert len(list((tmp_path / "out" / "images").glob(f"{series}_*.png"))) == FRAMES


@on_both_back_ends
@pytest.mark.skipif(support.SANITIZED, reason="AddressSanitizer holds freed memory back")
def test_neither_process_grows_over_a_thousand_frames(tmp_path, backend):
    """A leaked frame, 30 kB, would add 24 MB to either."""
    script = """
        import os
        from boltzlens import producer
        sources = [producer(name) for name in ("f", "whole", "profile", "point")]
        def resident(pid):
            return open(f"/proc/{pid}/statm").read().split()[1]
        def catalyst_execute(info):
            for source in sources:
                source.SMProxy.UpdatePipeline(info.time)
            if info.timestep in (200, 1000):
                with open("pages", "a") as file:
                    print(resident(os.getppid()), resident(os.getpid()), file=file)
    """
    overrides = "output.interval=0.0004", "output.vtk=off", "product.whole.subdivide=3"
    run(tmp_path, pipelines(tmp_path, weighs=script), *overrides, f"catalyst.backend={backend}")
    early, late = np.loadtxt(tmp_path / "pages")
    assert all(late <= 1.05 * early), (early, late)


@pytest.mark.paraview
def test_doctor_tries_a_frame_and_a_view():
    report = support.boltzlens("doctor", env={"DISPLAY": ""}).stdout
    verdicts = {line.split()[0]: line.split()[1] for line in report.splitlines() if line}
    for topic in "MPI", "HDF5", "kernel", "python", "frame", "figures", "display":
        assert verdicts[topic] == "ok"
    assert verdicts["paraview"] == "found" and "Xvfb" in report
