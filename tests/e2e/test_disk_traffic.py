"""What a run asks of the file system: how much, in what pieces, and in what order."""

import os

import pytest

import disk
import support
from runs import SPHERICAL, listed

TINY = """
[problem]
geometry = spherical
t_end = 1
inflow_r_min = 1
[r]
min = 1
max = 3
cells = 2
[mu]
cells = 2
[product.f]
kind = slice
"""

STRIPE = 4 << 20


def test_bytes_written_grow_in_step_with_the_frames(tmp_path):
    written = {}
    for frames in (150, 600):
        out = tmp_path / str(frames)
        _, calls = disk.watch(TINY, out, f"output.interval=1/{frames}", path="f.pvd")
        assert len(listed(out, "f")) == frames + 1
        written[frames] = sum(call.size for call in calls if call.name != "read")
        in_place = [call for call in calls if call.name == "write"]
        assert len(in_place) > 0.9 * frames
        assert all(call.at // 512 == (call.at + call.size - 1) // 512 for call in in_place)
    # Doubling makes the factor vary by up to 2. Rewriting at each frame would give 16.
    assert written[600] < 8 * written[150]


@pytest.mark.parametrize("frames", [20, 300])
def test_a_checkpoint_is_named_only_once_its_frames_are_on_the_disk(tmp_path, frames):
    out = tmp_path / "out"
    settings = (f"output.interval=1/{frames}", "checkpoint.interval=0.9", "checkpoint.keep=1")
    _, calls = disk.watch(TINY, out, *settings)
    unsafe, named = set(), 0  # the files and folders with changes that a power loss could undo
    for before, call in zip([None, *calls], calls):
        draft = call.path.with_name(call.path.name + ".tmp")
        flushed = call.name == "close" and before == call._replace(name="sync", size=0)
        if call.name in ("write", "close") and call.size > 0 and not flushed:
            unsafe.add(call.path)
        elif call.name == "sync":
            unsafe.discard(call.path)
        elif call.name == "sync_all":
            unsafe.clear()
        elif call.name == "rename":
            if call.path.suffix == ".h5":
                named += 1
                assert not unsafe
            if call.path.suffix == ".pvd" and named:
                assert draft not in unsafe
            if draft in unsafe:
                unsafe = unsafe - {draft} | {call.path}
            unsafe.add(call.path.parent)
        elif call.name == "remove" and call.path.suffix == ".h5":
            assert call.path.parent not in unsafe
    assert named == 2


def test_each_stripe_of_a_checkpoint_is_moved_whole_by_one_rank(tmp_path):
    """BOLTZLENS_EXHAUSTIVE makes it 100 MB on 16 ranks. With `pytest -s` it prints the counts."""
    ranks, cells = (16, 1768) if "BOLTZLENS_EXHAUSTIVE" in os.environ else (3, 700)
    out = tmp_path / "out"
    settings = ["r.cells=40", f"mu.cells={cells**2 // 40}", "output.vtk=off", "checkpoint.keep=1"]
    deck = SPHERICAL[: SPHERICAL.index("[output]")].replace("t_end = 1", "t_end = 0")
    _, writes = disk.watch(deck, out, *settings, path="step_", ranks=ranks)
    written = support.summary(out)
    assert written["partition"][1] > 1
    _, reads = disk.watch(deck, out, *settings, "--restart", path="step_", ranks=ranks)
    assert support.summary(out)["checksum"] == written["checksum"]

    writes = [call for call in writes if call.name == "write"]
    size, state = sum(call.size for call in writes), 8 * written["unknowns"]
    print(f"\n{len(writes)} writes of {size} bytes; {len(reads)} reads")
    assert size == next((out / "checkpoints").iterdir()).stat().st_size > state
    assert size / len(writes) > 1e6
    owners = {}
    for call in writes:
        for stripe in range(call.at // STRIPE, (call.at + call.size - 1) // STRIPE + 1):
            assert owners.setdefault(stripe, call.process) == call.process
    assert len(set(owners.values())) == ranks
    assert sum(call.at % STRIPE != 0 for call in writes) == 1

    of_state = [call for call in reads if call.at >= size - state]
    assert sum(call.size for call in of_state) == state and len(of_state) <= len(writes)
    assert len({call.process for call in reads if call not in of_state}) == 1
