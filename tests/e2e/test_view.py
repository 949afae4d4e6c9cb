"""boltzlens view, with a stand-in for the GUI; and the views that its scripts lay out."""

import fcntl
import shutil

import pytest

import support
from hosting import AXIAL_DECK, run

VIEWER = support.ROOT / "pipelines" / "viewer"


def view(folder, *words, status=0, **env):
    """The stand-in prints its arguments, and the directory that it is to open."""
    (folder / "gui").write_text('#!/bin/sh\necho "$@" "$BOLTZLENS_VIEW_DIRECTORY"\n')
    (folder / "gui").chmod(0o755)
    env = {"BOLTZLENS_VIEWER": str(folder / "gui"), "DISPLAY": ":none", "WAYLAND_DISPLAY": ""} | env
    return support.boltzlens("view", *words, cwd=folder, env=env, status=status)


def started(done):
    script, argument = done.stdout.splitlines()[-1].split("/viewer/")[1].split(maxsplit=1)
    return script, argument.strip()


def test_a_running_job_is_followed_and_a_finished_one_is_opened(tmp_path):
    run(tmp_path)
    stored = "boltzlens_stored.py", str(tmp_path / "out")
    assert started(view(tmp_path)) == ("boltzlens_live.py", "--live=22222")
    assert started(view(tmp_path, "--live=5000")) == ("boltzlens_live.py", "--live=5000")
    with open(tmp_path / "out" / ".lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = view(tmp_path, "out")
        assert "catalyst.live off" in done.stdout and started(done) == stored
        deck = tmp_path / "out" / "deck.ini"
        deck.write_text(deck.read_text().replace("live = off", "live = localhost:5001"))
        assert started(view(tmp_path, "out")) == ("boltzlens_live.py", "--live=5001")
        assert started(view(tmp_path, "out", "--stored")) == stored
    assert started(view(tmp_path, "out")) == stored
    assert started(view(tmp_path, "out", "--live")) == ("boltzlens_live.py", "--live=5001")


@pytest.mark.parametrize(
    "words, env, status, message",
    [
        (["nowhere"], {}, 2, "there is no directory 'nowhere'"),
        (["."], {}, 2, "holds no stored products"),
        (["a", "b"], {}, 2, "takes one directory"),
        (["--stored"], {}, 2, "needs a directory"),
        (["--live=70000"], {}, 2, "65535"),
        ([], {"DISPLAY": ""}, 2, "needs a display"),
        ([], {"BOLTZLENS_VIEWER": "./absent"}, 1, "cannot start './absent'"),
    ],
)
def test_refusals(tmp_path, words, env, status, message):
    assert message in view(tmp_path, *words, status=status, **env).stderr


LOOKS = """
import runpy, sys
from paraview import servermanager, simple
runpy.run_path(sys.argv[1])
scene = simple.GetAnimationScene()
for move in scene.GoToLast, scene.GoToFirst:
    move()
    charts = [view.ChartTitle for view in simple.GetViews() if view.GetXMLName() == "XYChartView"]
    texts = [s.Text for s in simple.GetSources().values() if s.GetXMLName() == "TextSource"]
    print("titles", len(simple.GetViews()), *sorted(charts + texts), sep="|")
"""
MORE = """
[product.cut]
kind = angular_moments
z = 0.5
[product.point]
kind = angular_moments
z = 0.5
r = 2
"""


@pytest.mark.paraview
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="ParaView's views need xvfb-run")
def test_each_stored_product_gets_a_view_whose_title_follows_the_time(tmp_path):
    run(tmp_path, "r.spacing=log", deck=AXIAL_DECK + MORE)
    (tmp_path / "looks.py").write_text(LOOKS)
    env = {"BOLTZLENS_VIEW_DIRECTORY": str(tmp_path / "out"), "BOLTZLENS_VIEW_SCRIPTS": str(VIEWER)}
    words = "xvfb-run", "-a", "-s", "-noreset -screen 0 800x600x24", "pvpython", "looks.py"
    done = support.execute(*words, VIEWER / "boltzlens_stored.py", cwd=tmp_path, env=env)
    assert [line for line in done.stdout.splitlines() if line.startswith("titles")] == [
        f"titles|3|cut: t = {t}, z = 0.5|moments: t = {t}" for t in (0.1, 0)
    ]
    assert "ERR|" not in done.stderr
