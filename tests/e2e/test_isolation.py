"""Whatever a pipeline or the Catalyst host does, the run keeps its state and its products."""

import os
import re
import signal
from pathlib import Path

import pytest

import support
from hosting import (
    DECK,
    FRAMES,
    INLINE_ENVIRONMENT,
    PATIENCE,
    STUCK,
    WITNESS,
    assert_unharmed,
    frames_seen,
    has_another_mpi,
    is_alive,
    on_both_back_ends,
    pipelines,
    plain_checksum,
    read_pid,
    run,
    running,
    wait_for,
    without_displays,
)
from runs import children, the_error

FAILING = {
    "raises": """
        def catalyst_execute(info):
            if info.timestep >= 1:
                raise ValueError("no " + "picture")
    """,
    "exits": """
        import sys
        def catalyst_execute(info):
            sys.exit(0)
    """,
    "imports": "import no_such_module",
    "misspells": """
        from paraview.simple import TrivialProducer
        source = TrivialProducer(registrationName="wholle")
    """,
    "cannot_write": """
        from paraview.simple import CreateExtractor, TrivialProducer
        extractor = CreateExtractor("CSV", TrivialProducer(registrationName="f"))
        extractor.Writer.FieldAssociation = "Cell Data"
        extractor.Writer.FileName = "../deck.ini/f_{timestep}.csv"
    """,
    "finalizes_badly": """
        def catalyst_finalize():
            1 / 0
    """,
}


@on_both_back_ends
def test_failing_scripts_are_shown_once_and_spare_the_others(tmp_path, backend):
    scripts = pipelines(tmp_path, **FAILING, witness=WITNESS)
    done = run(tmp_path, scripts, f"catalyst.backend={backend}", ranks=2, status=3)
    counts = assert_unharmed(tmp_path, failures=len(FAILING))
    assert counts["frames"] == FRAMES and counts["backend"] == backend
    assert frames_seen(tmp_path, "witness") == list(range(FRAMES))
    assert (tmp_path / "witness.finalized").exists()
    for name in FAILING:
        assert done.stderr.count(f"{name}.py' failed") == 1
    for cause in "ValueError: no picture", "SystemExit", "ModuleNotFound", "ZeroDivisionError":
        assert done.stderr.count(cause) == 1
    assert 'raises.py", line 4, in catalyst_execute' in done.stderr
    assert "there is no channel 'wholle'" in done.stderr
    assert "boltzlens_host" not in done.stderr


@pytest.mark.paraview
def test_a_script_that_crashes_the_host_is_left_out_of_the_next(tmp_path):
    crashes = """
        import os, resource, signal
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        def catalyst_execute(info):
            if info.timestep == 2:
                os.kill(os.getpid(), signal.SIGABRT)
    """
    done = run(tmp_path, pipelines(tmp_path, crashes=crashes, witness=WITNESS), status=3)
    assert assert_unharmed(tmp_path, failures=1)["frames"] == FRAMES
    assert frames_seen(tmp_path, "witness") == list(range(FRAMES))
    assert len(re.findall(r"crashed with signal 6 .* the pipeline crashes.py", done.stderr)) == 1
    assert done.stderr.count('crashes.py", line 6') == 1


@pytest.mark.paraview
def test_a_crash_just_before_a_stop_is_counted(tmp_path):
    """No frame is drawn after it, so it is not one that a later frame has settled."""
    with running(tmp_path, pipelines(tmp_path, stuck=STUCK), "problem.t_end=1e5") as solver:
        os.kill(read_pid(tmp_path / "stuck.pid"), signal.SIGSEGV)
        solver.terminate()
        assert solver.wait(PATIENCE) == 4
    assert support.summary(tmp_path / "out")["catalyst"]["failures"] == 1


@pytest.mark.paraview
def test_a_killed_host_costs_only_the_pictures(tmp_path):
    with running(tmp_path, pipelines(tmp_path, stuck=STUCK), ranks=2) as solver:
        os.kill(read_pid(tmp_path / "stuck.pid"), signal.SIGKILL)
        assert solver.wait(PATIENCE) == 3
    counts = assert_unharmed(tmp_path, failures=1)
    assert (counts["frames"], counts["skipped"]) == (0, FRAMES)
    assert (tmp_path / "log").read_text().count("killed by signal 9") == 1


@pytest.mark.paraview
def test_skip_finishes_beside_a_host_that_reads_nothing(tmp_path):
    """The frame is far larger than a socket's buffer, and the host never returns for another."""
    large = "product.whole.subdivide=12", "product.whole.sample=point"
    done = run(tmp_path, pipelines(tmp_path, stuck=STUCK), "catalyst.on_busy=skip", *large)
    counts = assert_unharmed(tmp_path, failures=0)
    assert (counts["frames"], counts["skipped"]) == (0, FRAMES)
    assert "not waiting for" in done.stderr


@pytest.mark.paraview
def test_wait_says_what_it_waits_for_and_heeds_a_signal(tmp_path):
    with running(tmp_path, pipelines(tmp_path, stuck=STUCK)) as solver:
        host = read_pid(tmp_path / "stuck.pid")
        line = "waiting for the pipeline stuck.py"
        wait_for(lambda: line in (tmp_path / "log").read_text(), line)
        solver.send_signal(signal.SIGTERM)
        assert solver.wait(PATIENCE) == 4
    assert not is_alive(host)
    run(tmp_path, "--restart")
    assert support.summary(tmp_path / "out")["checksum"] == plain_checksum()


@pytest.mark.paraview
def test_nothing_outlives_a_solver_killed_outright(tmp_path):
    script = """
        import os, pathlib, signal, subprocess, time
        from paraview.simple import CreateView
        CreateView("RenderView")
        subprocess.Popen(["sleep", "1000"], preexec_fn=lambda: signal.signal(15, signal.SIG_IGN))
        pathlib.Path("host.pid").write_text(str(os.getpid()))
        time.sleep(1e6)
    """
    with running(tmp_path, pipelines(tmp_path, view=script), env={"DISPLAY": ""}) as solver:
        host = read_pid(tmp_path / "host.pid")
        pids = host, *children(host)
        family = {Path(f"/proc/{pid}/comm").read_text().strip(): pid for pid in pids}
        assert {"boltzlens-host", "Xvfb", "sleep"} <= set(family)
        solver.kill()
    wait_for(lambda: not any(map(is_alive, family.values())), f"the end of {family}", 60)


@on_both_back_ends
def test_a_syntax_error_is_refused_before_anything_is_written(tmp_path, backend):
    scripts = pipelines(tmp_path, good=WITNESS, bad="x = 1\ndef catalyst_execute(info)\n")
    done = run(tmp_path, scripts, f"catalyst.backend={backend}", ranks=2, status=2)
    assert done.stderr.count("bad.py:2: syntax error") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "name, message",
    [("absent.py", "absent.py': No such file"), ("phase_spice", "did you mean 'phase_space'?")],
)
def test_a_missing_script_is_refused_before_anything_is_written(tmp_path, name, message):
    deck = f"[catalyst]\npipelines = {name}\n{DECK}"
    said = run(tmp_path, deck=deck, status=2).stderr
    assert message in said and "deck.ini:2: catalyst.pipelines: " in said
    assert not (tmp_path / "out").exists()


@pytest.mark.paraview
def test_a_view_with_no_display_and_no_xvfb_is_refused(tmp_path):
    script = "from paraview.simple import *\nview = CreateView('RenderView')"
    no_x = {"PATH": str(tmp_path), **without_displays(tmp_path)}
    done = run(tmp_path, pipelines(tmp_path, view=script), env=no_x, status=2)
    assert "install Xvfb" in done.stderr
    assert not (tmp_path / "out").exists()


@on_both_back_ends
def test_inline_gives_the_solver_back_its_process_or_is_refused(tmp_path, backend):
    """The script leaves another rounding mode, directory and handler, then signals the run."""
    meddles = """
        import ctypes, os, platform, signal
        def catalyst_execute(info):
            assert "host" not in os.readlink("/proc/self/exe")
            upward = {"x86_64": 0x800, "aarch64": 0x400000}.get(platform.machine(), 2)
            assert ctypes.CDLL("libm.so.6").fesetround(upward) == 0
            os.chdir("/")
            if info.timestep == 2:
                signal.raise_signal(signal.SIGTERM)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
    """
    scripts = pipelines(tmp_path, exits=FAILING["exits"], meddles=meddles)
    inline = "catalyst.mode=inline", f"catalyst.backend={backend}"
    if has_another_mpi(backend):
        done = run(tmp_path, scripts, *inline, ranks=2, env=INLINE_ENVIRONMENT, status=2)
        assert "another MPI" in the_error(done) and not (tmp_path / "out").exists()
        return
    done = run(tmp_path, scripts, *inline, ranks=2, env=INLINE_ENVIRONMENT, status=4)
    assert done.stderr.count("failed, and is switched off") == 1
    run(tmp_path, "--restart", status=3)
    assert support.summary(tmp_path / "out")["checksum"] == plain_checksum()
