"""Limiter maps against a count from a separate DG scheme: spherical, degree 1, in numpy."""

import numpy as np
import pytest

import support
import vtk_files

DECK = """
[problem]
geometry = spherical
t_end = 0.24
initial = r > 1.5 && r < 2.25 && mu > -0.5 ? 0.98 : 0.02
inflow = 0.02
[r]
min = 1
max = 3
cells = 16
[mu]
cells = 8
[output]
interval = 0.12
[product.cells]
kind = limiter
keep = r, mu
[product.profile]
kind = limiter
keep = r
[product.column]
kind = limiter
keep = mu
r = 2.3
"""
R_EDGES, MU_EDGES, BACKGROUND = np.linspace(1, 3, 17), np.linspace(-1, 1, 9), 0.02

NODES = np.array([-1, 1]) / np.sqrt(12)
SLOPE = np.array([-1, 1]) * np.sqrt(3)
LOW, HIGH = 0.5 - SLOPE / 2, 0.5 + SLOPE / 2
R, MU = (e[:-1, None] + np.diff(e)[:, None] * (NODES + 0.5) for e in (R_EDGES, MU_EDGES))


def divergence(f, edges, nodes, bracket, speed):
    """The weak d(bracket speed f)/dx along the first two indices of f[cell, node, ...]."""
    outside = np.full((1, *f.shape[2:]), BACKGROUND)
    below = np.concatenate([outside, np.einsum("q,iq...->i...", HIGH, f)])
    above = np.concatenate([np.einsum("q,iq...->i...", LOW, f), outside])
    flux = bracket(edges)[:, None, None] * speed * np.where(speed > 0, below, above)
    inner = np.einsum("ip,ip...->i...", bracket(nodes) / 2, f) * speed
    parts = [HIGH[q] * flux[1:] - LOW[q] * flux[:-1] - SLOPE[q] * inner for q in range(2)]
    return np.stack(parts, axis=1) / (np.diff(edges)[0] / 2)


def rate(f):
    """df/dt for f[r cell, r node, mu cell, mu node]."""
    radial = divergence(f, R_EDGES, R, np.square, MU)
    angular = divergence(f.transpose(2, 3, 0, 1), MU_EDGES, MU, lambda mu: 1 - mu**2, R)
    return -(radial + angular.transpose(2, 3, 0, 1)) / R[:, :, None, None] ** 2


def limit(f, record):
    mean = np.einsum("ip,ipjq->ij", R**2, f) / (2 * (R**2).sum(axis=1))[:, None]
    ends = np.stack([LOW, HIGH])
    points = [f, np.einsum("sp,ipjq->isjq", ends, f), np.einsum("sq,ipjq->ipjs", ends, f)]
    least, most = np.min(points, axis=(0, 2, 4)), np.max(points, axis=(0, 2, 4))
    theta = np.ones_like(mean)
    for broken, bound, extreme in ((least < 0, 0, least), (most > 1, 1, most)):
        allowed = (bound - mean[broken]) / (extreme - mean)[broken]
        theta[broken] = np.minimum(theta[broken], allowed)
    change = (theta - 1)[:, None, :, None] * (f - mean[:, None, :, None])
    record.append([theta < 1, least < 0, most > 1, theta, np.abs(change).max(axis=(1, 3))])
    return f + change


def count(f, steps):
    """The state after these steps, and what the limiter did: [array, stage, r cell, mu cell]."""
    record = []
    for dt in steps:
        first = limit(f + dt * rate(f), record)
        f = limit((f + first + dt * rate(first)) / 2, record)
    return f, np.array(record, dtype=float).swapaxes(0, 1)


def check(product, record, over):
    shares = dict(zip(["fraction", "fraction_lower", "fraction_upper"], record[:3]))
    expected = {name: values.mean(axis=over) for name, values in shares.items()}
    expected.update(theta_min=record[3].min(axis=over), correction_max=record[4].max(axis=over))
    assert set(product.arrays) == set(expected)
    for name, values in expected.items():
        assert product[name] == pytest.approx(values, abs=1e-12), name


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_maps_match_an_independent_count(tmp_path, ranks):
    out = tmp_path / "out"
    # Frames a whole number of steps apart, so that no step is shortened.
    full = support.run(DECK, tmp_path / "probe", "problem.t_end=1e-6")["dt"]
    steps = [full] * 6
    times = [f"output.interval={6 * full!r}", f"problem.t_end={12 * full!r}"]
    assert support.run(DECK, out, *times, ranks=ranks)["steps"] == 12

    lit = np.multiply.outer((R > 1.5) & (R < 2.25), MU > -0.5)
    f = np.where(lit, 0.98, BACKGROUND)
    for frame in (1, 2):
        f, record = count(f, steps)
        assert record[1].any() and record[2].any() and not record[0].all()
        check(vtk_files.series(out, "cells")[frame], record, 0)
        check(vtk_files.series(out, "profile")[frame], record, (0, 2))
        check(vtk_files.series(out, "column")[frame], record[:, :, 10], 0)


def test_maps_are_zero_in_a_smooth_run(tmp_path):
    smooth = "0.5 + 0.2 * sin(r * mu - t)"
    support.run(DECK, tmp_path / "out", f"problem.initial={smooth}", f"problem.inflow={smooth}")
    frames = vtk_files.series(tmp_path / "out", "cells")
    assert len(frames) == 3
    for frame in frames:
        for name, values in frame.arrays.items():
            assert np.all(values == (1 if name == "theta_min" else 0)), name
