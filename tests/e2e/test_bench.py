"""What `bench` reports and refuses. No test here depends on how fast anything is."""

import json
import math

import pytest
from support import boltzlens


@pytest.mark.parametrize("mode", [[], ["--steady"]])
def test_it_measures_each_geometry_on_a_state_of_the_size_asked_for(mode):
    done = boltzlens("bench", "--json", "--size=2", "--degree=1", "--steps=1", *mode, ranks=2)
    report = json.loads(done.stdout)
    assert report["ranks"] == 2
    assert [row["geometry"] for row in report["results"]] == ["spherical", "spherical_gr", "axial"]
    for row in report["results"]:
        unknowns = math.prod(row["cells"]) * 2 ** len(row["cells"])
        assert row["state_mb"] == pytest.approx(8e-6 * unknowns)
        assert 2 <= row["state_mb"] < 3
        # Each case starts from its own level, and the triad's 1200 MB are left out.
        assert row["state_mb"] / 2 < row["memory_mb"] < 200
        assert row["limiter_share"] > 0
        assert row["ratio"] == pytest.approx(row["updates_per_second"] / row["triad_per_second"])
        assert "speed_up" not in row


@pytest.mark.parametrize("mode", [[], ["--steady"]])
def test_scaling_compares_with_one_rank_and_leaves_the_problem_as_it_was(mode):
    flags = ["bench", "--json", "--cells=24x24", "--degree=1", "--steps=3", *mode]
    (plain,) = json.loads(boltzlens(*flags).stdout)["results"]
    (scaled,) = json.loads(boltzlens(*flags, "--scaling", ranks=2).stdout)["results"]
    assert scaled["limiter_share"] == plain["limiter_share"] > 0
    # Exactly 1 would be a timing compared with itself.
    assert 0 < scaled["speed_up"] != 1
    assert 0 < scaled["triad_speed_up"] != 1


def test_matter_and_its_motion_each_change_the_problem():
    flags = ["bench", "--json", "--cells=12x8x8", "--degree=1", "--steps=2"]
    reports = [boltzlens(*flags, *more).stdout for more in ([], ["--matter"], ["--moving"])]
    shares = {json.loads(report)["results"][0]["limiter_share"] for report in reports}
    assert len(shares) == 3 and min(shares) > 0


def test_rough_data_keep_the_limiter_of_a_sweep_busy():
    flags = ["bench", "--json", "--steady", "--cells=64x16", "--degree=1", "--steps=1"]
    reports = [boltzlens(*flags, *more).stdout for more in ([], ["--rough"])]
    front, rough = (json.loads(report)["results"][0]["limiter_share"] for report in reports)
    assert 0 < front < 0.25 < rough <= 1


def test_the_table_names_the_grid_and_the_kernel():
    done = boltzlens("bench", "--cells=9x5x3", "--degree=2", "--steps=1", "--kernel=portable")
    assert done.stdout.startswith("portable kernel, 1 rank")
    assert done.stdout.splitlines()[-1].split()[:3] == ["spherical_gr", "2", "9x5x3"]


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--geometry=axail", "axial"),
        ("--cells=4x4 --geometry=axial", "4x4"),
        ("--cells=4x0", "4x0"),
        ("--cells=4x4 --size=1", "give one"),
        ("--degree=4", "--degree"),
        ("--scaling", "mpirun"),
        ("--moving --geometry=axial", "spherical_gr"),
    ],
)
def test_bad_flags_are_refused(flags, cause):
    assert cause in boltzlens("bench", *flags.split(), status=2).stderr
