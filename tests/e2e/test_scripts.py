"""Scripts behave as Catalyst's users expect: their arguments, siblings, and filters over time."""

import functools
import json
import re

import pytest

import support
from hosting import (
    DECK,
    FRAMES,
    assert_unharmed,
    on_both_back_ends,
    pipelines,
    run,
    without_displays,
)

# Notes what it sees as it loads and at each frame, in FOLDER/NAME.json.
REPORTER = """
import importlib, json, pathlib, random
from paraview import catalyst
import moments, settings, util
from parts import inner
seen = [catalyst.get_args(), settings.NAME, util.NAME, moments.NAME, inner.NAME]
def catalyst_execute(info):
    import late
    settings.FRAMES += 1
    assert catalyst.get_script_filename() == __file__ and random.random() < 1
    now = [catalyst.get_args(), late.NAME, importlib.import_module("settings").FRAMES]
    pathlib.Path(__file__).with_suffix(".json").write_text(json.dumps(seen + now))
"""


@on_both_back_ends
def test_each_script_has_its_own_arguments_and_siblings(tmp_path, backend):
    """ParaView's Python knows a `util`, and `moments` is a shipped pipeline."""
    for name in "ab":
        (tmp_path / name / "parts").mkdir(parents=True)
        for module in "settings", "util", "moments", "late", "random", "parts/inner":
            (tmp_path / name / f"{module}.py").write_text(f"NAME = '{name}'\nFRAMES = 0\n")
        (tmp_path / name / f"draw_{name}.py").write_text(REPORTER)

    def assert_sees(name, words):
        seen = json.loads((tmp_path / name / f"draw_{name}.json").read_text())
        assert seen == [words, *name * 4, words, name, FRAMES]

    deck = DECK + '[catalyst]\nargs = --all\nargs_draw_b = --title "two words"\n'
    choice = f"catalyst.backend={backend}"
    run(tmp_path, "catalyst.pipelines=a/draw_a.py,b/draw_b.py", choice, deck=deck)
    assert_sees("a", ["--all"])
    assert_sees("b", ["--all", "--title", "two words"])
    support.boltzlens("replay", "out", "b/draw_b.py", "catalyst.args=-x", cwd=tmp_path)
    assert_sees("b", ["-x", "--title", "two words"])


@on_both_back_ends
def test_the_host_never_starts_mpi(tmp_path, backend):
    script = """
        import ctypes, re
        libraries = set(re.findall(r"/.*/libmpi(?:ch)?\\.so.*", open("/proc/self/maps").read()))
        for library in libraries:
            started = ctypes.c_int()
            ctypes.CDLL(library).MPI_Initialized(ctypes.byref(started))
            assert not started.value
    """
    run(tmp_path, pipelines(tmp_path, asks=script), f"catalyst.backend={backend}", ranks=2)


# Free streaming, which the scheme follows exactly.
STREAM = """
[problem]
geometry = slab
t_end = 2
initial = (3 + z) / 8
inflow = (3 + z - mu * t) / 8
[z]
min = 0
max = 1
cells = 8
[mu]
cells = 2
[scheme]
degree = 2
[output]
interval = 0.5
[product.f]
kind = slice
"""
HEAD = "from paraview.simple import *\nf = TrivialProducer(registrationName='f')\n"
AVERAGE = """
statistics = TemporalStatistics(Input=f)
def catalyst_execute(info):
    if info.timestep == 4:
        statistics.UpdatePipeline(info.time)
        print("average", *statistics.CellData["f_average"].GetRange())
"""
ANEW = "def catalyst_execute(info): TemporalStatistics(Input=f).UpdatePipeline(info.time)"


@functools.lru_cache(maxsize=None)
def paraview_version():
    text = support.execute("pvpython", "--version").stdout
    return tuple(map(int, re.search(r"(\d+)\.(\d+)", text).groups()))


@on_both_back_ends
def test_a_time_average_is_right_or_the_script_fails_and_says_why(tmp_path, backend):
    scripts = pipelines(
        tmp_path,
        average=HEAD + AVERAGE,
        anew=HEAD + ANEW,
        plot=HEAD + "PlotDataOverTime(Input=f)",
    )
    done = run(tmp_path, scripts, f"catalyst.backend={backend}", deck=STREAM, status=3)
    assert "'Plot Data Over Time' needs past frames" in done.stderr
    averages = re.findall(r"^average (\S+) (\S+)$", done.stdout, re.MULTILINE)
    if paraview_version() < (5, 13):
        assert done.stderr.count("would see only the newest frame") == 2 and not averages
        return
    assert "Make it once" in done.stderr and "average.py" not in done.stderr
    # The mean of the five times is 1. The extremes lie in opposite corners of the grid.
    extremes = [(3 + z - mu) / 8 for z, mu in ((1 / 16, 0.5), (15 / 16, -0.5))]
    assert list(map(float, averages[0])) == pytest.approx(extremes, rel=1e-12)


@pytest.mark.paraview
def test_a_view_with_no_display_and_no_fallback_is_refused_and_never_crashes(tmp_path):
    """The script hides its view from the check before the run, and Xvfb from the host."""
    script = """
        import os
        os.environ["PATH"] = ""
        from paraview import simple
        getattr(simple, "Create" + "View")("RenderView")
    """
    done = run(tmp_path, pipelines(tmp_path, view=script), env=without_displays(tmp_path), status=3)
    assert "install Xvfb" in done.stderr and "crashed" not in done.stderr
    assert_unharmed(tmp_path, failures=1)


TABULATED = """
[table.kappa]
file = kappa.txt
axes = z
values = absorption
[matter]
absorption = kappa(z)
"""


@pytest.mark.paraview
def test_replay_needs_neither_the_tables_nor_a_geometry_that_it_knows(tmp_path):
    """A host code's deck names its own coordinates."""
    (tmp_path / "kappa.txt").write_text("# z absorption\n0 1\n1 2\n")
    script = """
        import boltzlens
        from paraview import catalyst
        def catalyst_execute(info):
            print("sees", boltzlens.channel("f").fields.get("color_map"), *catalyst.get_args())
    """
    deck = STREAM + TABULATED
    run(tmp_path, pipelines(tmp_path, mine=script), "catalyst.args=-x", deck=deck)
    (tmp_path / "kappa.txt").unlink()
    stored = tmp_path / "out" / "deck.ini"
    for geometry in "slab", "cartesian":
        stored.write_text(stored.read_text().replace("= slab", f"= {geometry}"))
        done = support.boltzlens("replay", "out", "product.f.color_map=Turbo", cwd=tmp_path)
        assert done.stdout.count("sees Turbo -x") == 5
