"""A run removes only what it wrote, and only once it is sure to go on."""

import os
import shutil

import pytest
from PIL import Image, PngImagePlugin

import disk
import support
from runs import PATIENCE, SPHERICAL
from runs import arguments, as_pipeline, assert_same_output, attempt, listed, snapshot, the_error
from support import run

EVERY = ("checkpoint.interval=0.3", "checkpoint.keep=9")
LONGER = ("--restart", "problem.t_end=1.5")
MANIFEST = ".boltzlens_files"

# Each has a name that a run could have given to a file of its own.
THEIRS = [
    "images/mine_00001.png",
    "images/f_00009.png",
    "cinema/f.cdb/phi0_theta0_00009.png",
    "cinema/mine.cdb/data.csv",
    "f/f_00099.vtr",
    "checkpoints/step_000000001.h5",
    "checkpoints/step_000000002.h5.tmp",
    "metric_table.txt",
    "steering.log",
]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    run(SPHERICAL, out, *EVERY)
    return out


@pytest.fixture
def out(tmp_path, finished):
    return shutil.copytree(finished, tmp_path / "out")


def checkpoints(directory):
    return sorted((directory / "checkpoints").glob("*.h5"))


def plant(directory, names):
    for name in names:
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text("mine")


def refusal(directory, *more, deck=SPHERICAL, **options):
    """The message of a run that changes nothing."""
    before = snapshot(directory)
    message = the_error(attempt(deck, directory, *more, status=2, **options))
    assert snapshot(directory) == before
    return message


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_users_files_outlast_restarts_and_overwrite(tmp_path, out, has_manifest):
    if not has_manifest:
        (out / MANIFEST).unlink()
    plant(out, THEIRS)
    shutil.copy(out / "f.pvd", out / "copy.pvd")
    shutil.copy(checkpoints(out)[-1], out / "checkpoints" / "step_000000003.h5")
    theirs = {*THEIRS, "copy.pvd", "checkpoints/step_000000003.h5"}
    before = snapshot(out)
    run(SPHERICAL, out, *LONGER, "checkpoint.keep=1")
    assert len(checkpoints(out)) == 1 + 2
    run(SPHERICAL, out, "--overwrite", "problem.t_end=0.25")
    run(SPHERICAL, tmp_path / "clean", "problem.t_end=0.25")
    after = snapshot(out)
    assert after.keys() == {*snapshot(tmp_path / "clean"), *theirs}
    assert all(after[name] == before[name] for name in theirs)


def test_without_a_manifest_only_pictures_that_bear_the_mark_go(out):
    (out / MANIFEST).unlink()
    mark = PngImagePlugin.PngInfo()
    mark.add_text("Boltzlens", "{}")
    drawn = ["images/f_00001.png", "images/f.volume_00001.png", "cinema/f.cdb/phi0_00001.png"]
    plant(out, [*drawn, "cinema/f.cdb/data.csv"])
    for name in [*drawn, "images/f_best_00001.png"]:
        Image.new("RGB", (1, 1)).save(out / name, pnginfo=mark)
    Image.new("RGB", (1, 1)).save(out / "images/f_00002.png")
    run(SPHERICAL, out, "--overwrite")
    assert sorted(os.listdir(out / "images")) == ["f_00002.png", "f_best_00001.png"]
    assert not (out / "cinema").exists()


def test_a_restart_takes_later_pictures_out_of_a_cinema_database(out):
    rows = ["time,FILE", *(f"{k},view_{k:05}.png" for k in range(5))]
    as_pipeline(out, "cinema/f.cdb/data.csv", "\r\n".join(rows) + "\r\n")
    for k in range(5):
        as_pipeline(out, f"cinema/f.cdb/view_{k:05}.png")
    run(SPHERICAL, out, f"--restart={checkpoints(out)[0]}")
    database = out / "cinema" / "f.cdb"
    assert sorted(os.listdir(database)) == ["data.csv", "view_00000.png", "view_00001.png"]
    assert (database / "data.csv").read_text().splitlines() == rows[:3]


def test_a_file_in_the_way_is_refused_or_set_aside(tmp_path):
    out = tmp_path / "out"
    plant(out, ["f.pvd"])
    assert "f.pvd" in refusal(out, "--overwrite")
    (out / "f.pvd").unlink()
    plant(out, ["f/f_00002.vtr"])
    assert "f_00002.vtr.kept" in attempt(SPHERICAL, out).stderr
    assert (out / "f" / "f_00002.vtr.kept").read_text() == "mine"


def test_a_manifest_left_by_rm_claims_nothing(out):
    for path in out.glob("[!.]*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    plant(out, ["history.csv"])
    assert "history.csv" in refusal(out, "--overwrite")


def test_a_newer_checkpoint_of_someone_elses_is_not_taken_for_the_runs(tmp_path, out, finished):
    theirs = shutil.copy(checkpoints(out)[0], out / "checkpoints" / "step_000099999.h5")
    assert theirs.name in attempt(SPHERICAL, out, "--restart").stderr
    summary = support.summary(out)
    assert summary["first_step"] == summary["steps"] and theirs.exists()


@pytest.mark.parametrize(
    "name", ["checkpoints", "f.pvd", "f_00004.vtr", "deck.ini", "summary.json", MANIFEST]
)
def test_a_read_error_stops_a_restart_and_touches_nothing(out, name):
    before = snapshot(out)
    done, _ = disk.watch(SPHERICAL, out, *LONGER, path=name, fail=0, status=1)
    assert name in the_error(done) and "Input/output error" in the_error(done)
    assert snapshot(out) == before


def test_no_passing_read_error_is_taken_for_damage(tmp_path, out):
    newest = checkpoints(out)[-1].name
    spare = shutil.copytree(out, tmp_path / "spare")
    reads = len(disk.watch(SPHERICAL, spare, "--restart", path=newest)[1])
    before = snapshot(out)
    step = 1 if "BOLTZLENS_EXHAUSTIVE" in os.environ else reads // 4
    for number in range(reads, 0, -step):
        done, _ = disk.watch(SPHERICAL, out, *LONGER, path=newest, fail=number, status=None)
        if done.returncode == 0:  # HDF5 tried again
            assert "damaged" not in done.stderr
            shutil.rmtree(out)
            shutil.copytree(spare, out)
            before = snapshot(out)
        else:
            assert "Input/output error" in the_error(done) and snapshot(out) == before


@pytest.mark.parametrize(
    "name, mode, flag",
    [
        ("checkpoints/step_*", 0, "--restart"),
        ("moments.pvd", 0, "--restart"),
        ("checkpoints", 0o555, "--restart"),
        ("moments", 0o555, "--overwrite"),
        ("images", 0o555, "--overwrite"),
    ],
)
def test_a_missing_permission_touches_nothing(out, name, mode, flag):
    rights = "--bounding-set=-dac_override,-dac_read_search"
    wrapper = ["setpriv", rights] if os.geteuid() == 0 else []
    if support.execute(*wrapper, "true", status=None).returncode != 0:
        pytest.skip("root may not give up its right to read and write anywhere")
    as_pipeline(out, "images/f_00000.png")
    before, path = snapshot(out), max(out.glob(name))
    path.chmod(mode)
    line = support.command(*arguments(SPHERICAL, out, flag, "problem.t_end=1.5"))
    done = support.execute(*wrapper, *line, status=None, timeout=PATIENCE)
    path.chmod(0o755)
    assert done.returncode in (1, 2) and snapshot(out) == before
    assert path.name in the_error(done) and "Permission denied" in the_error(done)


def test_a_run_whose_checkpoints_were_purged_does_not_start_again(out):
    run(SPHERICAL, out, *LONGER, "checkpoint.wall_limit=1e-6", status=4)
    shutil.rmtree(out / "checkpoints")
    assert "are missing" in refusal(out, *LONGER)


def test_a_damaged_checkpoint_is_set_aside(out):
    newest = checkpoints(out)[-1]
    os.truncate(newest, 1000)
    run(SPHERICAL, out, "--restart", *EVERY)
    assert newest.with_suffix(".h5.damaged").stat().st_size == 1000 < newest.stat().st_size


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize("name", ["checkpoints", "moments"])
def test_a_link_to_nowhere_is_found_before_the_first_step(tmp_path, command, name):
    out = tmp_path / "out"
    out.mkdir()
    (out / name).symlink_to(tmp_path / "purged" / "run")
    done = support.boltzlens(command, *arguments(SPHERICAL, out)[1:], status=2)
    assert f"out/{name}' is a link" in the_error(done) and os.listdir(out) == [name]


@pytest.mark.parametrize(
    "flag, weight", [("--overwrite", "1/t"), ("--restart={}", "sqrt(0.45 - t)")]
)
def test_nothing_goes_until_the_first_frame_is_computed(out, flag, weight):
    deck = SPHERICAL + f"[product.w]\nkind = integral\nover = mu\nweight = {weight}\n"
    assert "product.w.weight" in refusal(out, flag.format(checkpoints(out)[0]), deck=deck, ranks=2)


def test_extract_replaces_nothing_until_its_frame_is_computed(tmp_path, finished):
    deck, out = tmp_path / "w.ini", tmp_path / "out"
    deck.write_text("[product.w]\nkind = integral\nover = mu\n")
    words = ("extract", finished, deck, f"output.directory={out}", "--overwrite")
    support.boltzlens(*words)
    before = snapshot(out)
    support.boltzlens(*words, "product.w.weight=1/(t-1)", status=2)
    assert snapshot(out) == before


def test_restarts_keep_as_many_checkpoints_as_the_run_was_told_to(out):
    count = len(checkpoints(out))
    for more in (1, 2):
        run(SPHERICAL, out, "--restart", "checkpoint.interval=9", f"problem.t_end={1 + more / 4}")
        assert len(checkpoints(out)) == count + more
    done = attempt(SPHERICAL, out, "--restart", "checkpoint.keep=2", "problem.t_end=2")
    assert "kept 9 so far" in done.stderr and len(checkpoints(out)) == 2


@pytest.mark.parametrize(
    "change, cause",
    [
        ("product.f.kind=angular_moments", "the kind angular_moments"),
        ("product.f.mu=0", "the axes r,"),
        ("product.f.subdivide=2", "the cells 46 x 26"),
        ("product.limiter.keep=mu", "the axes mu,"),
    ],
)
def test_a_series_keeps_its_shape(out, change, cause):
    assert cause in refusal(out, *LONGER, change)


def test_a_series_keeps_its_shape_through_a_pause_and_a_lost_frame(out):
    run(SPHERICAL.replace("product.f", "product.g"), out, *LONGER, *EVERY)
    (out / "f" / "f_00004.vtr").unlink()
    assert "[product.f]" in refusal(out, "--restart", "problem.t_end=2", "product.f.mu=0")
    done = attempt(SPHERICAL, out, "--restart", "problem.t_end=1.75", "problem.exact=0")
    assert "'f' also has the array" in done.stderr
    assert [when for when, _ in listed(out, "f")] == [0, 0.25, 0.5, 0.75, 1, 1.75]


def test_a_run_without_a_manifest_restarts_to_the_unbroken_one(tmp_path, out, finished):
    (out / MANIFEST).unlink()
    done = attempt(SPHERICAL, out, f"--restart={checkpoints(out)[0]}", *EVERY)
    assert "warning" not in done.stderr
    assert_same_output(out, finished)
    assert snapshot(out).keys() == snapshot(finished).keys()
