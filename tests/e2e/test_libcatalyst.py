"""The libcatalyst back end, against a stand-in that records its Conduit trees (tests/double)."""

import json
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
    pipelines,
    read_stored,
    run,
)
from runs import the_error

DOUBLE = support.BUILD / "tests" / "double"


def with_double(folder, implementation=""):
    return {
        "LD_LIBRARY_PATH": str(DOUBLE),
        "CATALYST_DOUBLE_RECORD": str(folder / "record"),
        "CATALYST_IMPLEMENTATION_NAME": implementation,
    }


def calls(folder):
    return [json.loads(line) for line in (folder / "record").read_text().splitlines()]


def assert_describes(channel, stored):
    assert channel["type"] == "mesh"
    mesh = channel["data"]
    assert mesh["topologies"] == {"mesh": {"type": "rectilinear", "coordset": "coords"}}
    coordinates = mesh["coordsets"]["coords"]
    assert coordinates["type"] == "rectilinear" and list(coordinates["values"]) == list("xyz")
    np.testing.assert_equal(list(map(np.ravel, coordinates["values"].values())), stored.edges)
    assert list(mesh["fields"]) == list(stored.cells)
    for name, field in mesh["fields"].items():
        assert (field["association"], field["topology"]) == ("element", "mesh")
        values = field["values"]
        if isinstance(values, dict):
            values = np.transpose([values[component] for component in "xyz"])
        np.testing.assert_equal(np.array(values), stored.cells[name])
    assert list(mesh["state"]["fields"]) == list(stored.fields)
    for name, value in mesh["state"]["fields"].items():
        np.testing.assert_equal(np.ravel(value), np.ravel(stored.fields[name]))


@pytest.mark.parametrize("deck, names", [(DECK, PRODUCTS), (AXIAL_DECK, ["moments"])], ids="sa")
def test_auto_takes_libcatalyst_and_gives_it_blueprint_meshes(tmp_path, deck, names):
    scripts = pipelines(tmp_path, first="", second="")
    assert run(tmp_path, scripts, deck=deck, ranks=2, env=with_double(tmp_path)).stderr == ""
    counts = support.summary(tmp_path / "out")["catalyst"]
    assert counts["backend"] == "libcatalyst"
    (first, start), *frames, (last, _) = calls(tmp_path)
    assert (first, last) == ("initialize", "finalize") and len(frames) == counts["frames"] > 1
    assert start["catalyst_load"] == {"implementation": "paraview"}
    assert list(start["catalyst"]) == ["async", "scripts"]
    assert start["catalyst"]["async"] == {"enabled": 0} and len(start["catalyst"]["scripts"]) == 2
    for index, (_, tree) in enumerate(frames):
        state, channels = tree["catalyst"]["state"], tree["catalyst"]["channels"]
        assert state["timestep"] == index and state["parameters"] == list(channels) == names
        assert state["time"] == pytest.approx(0.1 * index)
        for name in names:
            assert_describes(channels[name], read_stored(tmp_path, name, index))


def test_a_library_with_an_external_conduit_is_called_by_conduits_names(tmp_path):
    env = with_double(tmp_path) | {"LD_LIBRARY_PATH": str(DOUBLE / "external")}
    run(tmp_path, pipelines(tmp_path, any=""), "catalyst.backend=libcatalyst", env=env)
    channels = calls(tmp_path)[1][1]["catalyst"]["channels"]
    assert_describes(channels["f"], read_stored(tmp_path, "f", 0))


def test_inline_names_a_communicator(tmp_path):
    overrides = pipelines(tmp_path, any=""), "catalyst.mode=inline"
    run(tmp_path, *overrides, ranks=2, env=with_double(tmp_path))
    assert assert_unharmed(tmp_path, failures=0)["frames"] == FRAMES
    assert [call for call, _ in calls(tmp_path)].count("initialize") == 1
    assert "mpi_comm" in calls(tmp_path)[0][1]["catalyst"]


@pytest.mark.parametrize("where", ["beside the library", "on the paths"])
def test_inline_refuses_an_implementation_with_another_mpi(tmp_path, where):
    env = with_double(tmp_path, "foreign")
    folder = DOUBLE / "catalyst"
    if where == "on the paths":
        folder = shutil.copytree(folder, tmp_path / "elsewhere")
        env["CATALYST_IMPLEMENTATION_PATHS"] = f"{tmp_path}/nothing:{folder}"
    overrides = pipelines(tmp_path, any=""), "catalyst.backend=libcatalyst"
    done = run(tmp_path, *overrides, "catalyst.mode=inline", ranks=2, env=env, status=2)
    assert f"another MPI, {folder}/libcatalyst-foreign.so" in the_error(done)
    assert not (tmp_path / "record").exists() and not (tmp_path / "out").exists()
    run(tmp_path, *overrides, "catalyst.mode=isolated", ranks=2, env=env)


def test_the_library_is_found_beside_the_implementations(tmp_path):
    (tmp_path / "lib" / "catalyst").mkdir(parents=True)
    shutil.copy(DOUBLE / "libcatalyst.so.3", tmp_path / "lib")
    env = with_double(tmp_path, "adios") | {
        "LD_LIBRARY_PATH": "",
        "CATALYST_IMPLEMENTATION_PATHS": f"{tmp_path}/nothing:{tmp_path}/lib/catalyst",
    }
    done = run(tmp_path, pipelines(tmp_path, any=""), "catalyst.backend=libcatalyst", env=env)
    assert "'adios', not ParaView's" in done.stderr
    assert calls(tmp_path)[0][1]["catalyst_load"] == {"implementation": "adios"}


@pytest.mark.paraview
def test_auto_passes_over_the_stub_and_says_so(tmp_path):
    done = run(tmp_path, pipelines(tmp_path, witness=WITNESS), env=with_double(tmp_path, "stub"))
    assert "'stub', not ParaView's" in done.stderr
    assert assert_unharmed(tmp_path, failures=0)["backend"] == "paraview"
    assert frames_seen(tmp_path, "witness") == list(range(FRAMES))


@pytest.fixture
def without_paraview(tmp_path):
    """The program of a tree that was built with no ParaView, in a folder with a space."""
    tree = tmp_path / "bare tree"
    for folder in "bin", "lib/boltzlens", "share":
        ignore = shutil.ignore_patterns("backend-paraview.so")
        shutil.copytree(support.BUILD / folder, tree / folder, ignore=ignore)
    return tree / "bin" / "boltzlens"


@pytest.mark.parametrize("implementation", ["stub", "missing"])
def test_with_no_catalyst_a_run_stops_at_once_and_names_replay(
    tmp_path, without_paraview, implementation
):
    options = {"program": without_paraview, "env": with_double(tmp_path, implementation)}
    done = run(tmp_path, "catalyst.pipelines=phase_space", ranks=2, status=2, **options)
    assert done.stderr.count("boltzlens replay") == 1 and f"'{implementation}'" in done.stderr
    assert not (tmp_path / "out").exists()
    run(tmp_path, "catalyst.pipelines=phase_space", "catalyst.pipelines=", **options)
    assert assert_unharmed(tmp_path, failures=0)["backend"] == "none"


def test_doctor_says_how_to_get_catalyst(tmp_path, without_paraview):
    env = with_double(tmp_path, "missing")
    report = support.boltzlens("doctor", program=without_paraview, env=env, status=3).stdout
    assert "built without" in report and "paraview-dev" in report


def test_the_solver_links_no_paraview_and_the_host_no_mpi():
    def libraries(path):
        return support.execute("ldd", path).stdout

    assert "libmpi" in libraries(support.PROGRAM)
    assert "vtk" not in libraries(support.PROGRAM) and "python" not in libraries(support.PROGRAM)
    for name in "boltzlens-host", "backend-libcatalyst.so":
        assert "libmpi" not in libraries(support.BUILD / "lib" / "boltzlens" / name)
