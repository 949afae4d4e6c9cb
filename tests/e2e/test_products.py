"""Every array of every kind of product against its closed form, on 1, 2 and 5 ranks.

The initial data is a polynomial of the scheme's degree, which the first frame holds exactly.
"""

from dataclasses import replace

import numpy as np
import pytest

import closed_forms as cf
import support
import vtk_files
from closed_forms import Axis, Polynomial, View, power

MEAN_ENERGY = 1.5
MU, SQUARE = power(1), power(2)

# name: min, max, cells, the power of the coordinate in the volume element
GRIDS = {
    "spherical": {"r": (0, 2, 19, 2), "mu": (-1, 1, 7, 0)},
    "spherical_gr": {"r": (1, 3, 6, 1), "mu": (-1, 1, 5, 0), "energy": (0, 2, 10, 2)},
    "axial": {"r": (0, 2, 9, 1), "z": (-1, 2, 3, 0), "mu": (-1, 1, 5, 0), "phi": (0, np.pi, 3, 0)},
}
# psi^6 r^2 = r, and lapse^2 psi^4 r^2 = r^(7/3) / 4.
METRIC = "[metric]\nlapse = sqrt(r) / 2\npsi = r^(-1/6)\n"
REDSHIFTED_AREA = cf.combine((0.25, power(cf.REAL(7) / 3)))


def polar_moments(view, f):
    j, h, k = (view.reduce(f, mu=power(n)) / 2 for n in range(3))
    return {"J": j, "H": h, "K": k, "flux_factor": h / j, "eddington_factor": k / j}


def axial_moments(view, f):
    def moment(**weights):
        return view.reduce(f, **weights) / (2 * np.pi)

    j, h_r, h_z = moment(), moment(mu=cf.transverse, phi=cf.cosine(1)), moment(mu=MU)
    return {
        "J": j,
        "H_r": h_r,
        "H_z": h_z,
        "H": np.stack([h_r, h_z, 0 * j], axis=-1),
        "K_rr": moment(
            mu=cf.combine((1, cf.ONE), (-1, SQUARE)),
            phi=cf.combine((0.5, cf.ONE), (0.5, cf.cosine(2))),
        ),
        "K_rz": moment(mu=cf.times_x(cf.transverse), phi=cf.cosine(1)),
        "K_zz": moment(mu=SQUARE),
        "flux_factor": np.hypot(h_r, h_z) / j,
    }


def grey_moments(angular):
    names = {"J": "density", "H": "flux", "H_r": "flux_r", "H_z": "flux_z"}
    return lambda view, f: {
        f"energy_{names[name]}": MEAN_ENERGY * values
        for name, values in angular(view, f).items()
        if name in names
    }


def spectral_moments(view, f):
    number, density, spread = (view.reduce(f, energy=power(n)) for n in (2, 3, 4))
    return {
        "number_density": number,
        "energy_density": density,
        "energy_flux": view.reduce(f, mu=MU, energy=power(3)),
        "mean_energy": density / number,
        "rms_energy": np.sqrt(spread / number),
        "luminosity": view.reduce(f, r=REDSHIFTED_AREA, mu=MU, energy=power(3)),
    }


def slice_arrays(view, f):
    """The deck's `exact` is the polynomial plus 2."""
    values, exact = view.reduce(f), view.reduce(replace(f, stepped=False)) + 2
    return {"f": values, "exact": exact, "error": values - exact}


def cut(**options):
    return "kind = slice", View(**options), slice_arrays


def moments(kind, arrays, over, **options):
    return f"kind = {kind}_moments", View(over, **options), arrays


def integral(over, formula, *terms, **options):
    """The weight is `formula`, and equally the sum of `terms`."""
    return (
        f"kind = integral\nover = {', '.join(over)}\nweight = {formula}",
        View(over, **options),
        lambda view, f: {"integral": sum(view.reduce(f, **term) for term in terms)},
    )


ANGLES, MOMENTUM = ("mu", "phi"), ("mu", "energy")
PRODUCTS = {
    "spherical": [
        cut(),
        cut(subdivide=3),
        cut(fixed={"r": 2}),
        cut(fixed={"mu": 0.3}, point=True, subdivide=2),
        cut(fixed={"r": 0, "mu": -1}, point=True),
        moments("angular", polar_moments, ("mu",)),
        moments("angular", polar_moments, ("mu",), subdivide=4),
        moments("angular", polar_moments, ("mu",), fixed={"r": 1.23}, point=True),
        moments("energy", grey_moments(polar_moments), ("mu",)),
        integral(("r",), "1", {}),
        integral(("mu",), "sqrt(1 - mu^2)", {"mu": cf.transverse}),
        integral(("mu",), "mu > 0.3 && mu < 0.77", {"mu": cf.between(0.3, 0.77)}),
        integral(("mu",), "1 + abs(mu) / mu", {"mu": cf.combine((2, cf.between(0, 1)))}),
        integral(("mu",), "r^2", {"r": SQUARE}, subdivide=2),
        integral(("r", "mu"), "r + mu^2", {"r": MU}, {"mu": SQUARE}),
    ],
    "spherical_gr": [
        cut(),
        cut(fixed={"energy": 0.3}),
        cut(fixed={"r": 2.9, "mu": 0.9}, subdivide=2),
        cut(fixed={"energy": 1.7}, point=True),
        moments("angular", polar_moments, ("mu",), subdivide=2),
        moments("angular", polar_moments, ("mu",), fixed={"energy": 1.1}),
        moments("energy", spectral_moments, MOMENTUM),
        moments("energy", spectral_moments, MOMENTUM, subdivide=3),
        moments("energy", spectral_moments, MOMENTUM, fixed={"r": 1.1}),
        integral(("energy",), "sqrt(energy)", {"energy": power(0.5)}),
        integral(("r",), "mu * energy^3", {"mu": MU, "energy": power(3)}, subdivide=2),
        integral(MOMENTUM, "lapse^2 * psi^4 * r^2", {"r": REDSHIFTED_AREA}),
    ],
    "axial": [
        cut(fixed={"phi": 0.1}),
        cut(fixed={"r": 1.9}, point=True, subdivide=2),
        cut(fixed={"r": 0.4, "z": 0.185}),
        cut(fixed={"r": 0.4, "z": 2, "mu": 0.1, "phi": np.pi}),
        moments("angular", axial_moments, ANGLES),
        moments("angular", axial_moments, ANGLES, fixed={"z": 0.185}, point=True, subdivide=3),
        moments("energy", grey_moments(axial_moments), ANGLES),
        integral(("phi",), "cos(3 * phi)", {"phi": cf.cosine(3)}),
        integral(ANGLES, "sqrt(1 - mu^2) * cos(phi)", {"mu": cf.transverse, "phi": cf.cosine(1)}),
        integral(("z", "mu"), "r * mu", {"r": MU, "mu": MU}, fixed={"phi": 2}, point=True),
        integral(("r", "z", *ANGLES), "r * z + mu^2", {"r": MU, "z": MU}, {"mu": SQUARE}),
    ],
}


def problem(geometry, degree, stretched):
    """A deck with every product of the geometry, and its f."""
    text, axes = METRIC if geometry == "spherical_gr" else "", []
    for name, (low, high, cells, volume_power) in GRIDS[geometry].items():
        x = np.arange(cells + 1) / cells
        edges = low + (high - low) * (x * (1 + 3 * x) / 4 if stretched else x)
        axes.append(Axis(name, edges, volume_power))
        text += f"[{name}]\nmin = {low!r}\nmax = {high!r}\ncells = {cells}\n"
        text += "spacing = x * (1 + 3 * x) / 4\n" if stretched else ""
    random = np.random.default_rng(degree)
    sizes = [1, 0.3, 0.2, 0.05][: max(degree, 1) + 1]
    terms = [[[s * random.uniform(0.5, 1) for s in sizes] for _ in axes] for _ in range(2)]
    f = Polynomial(axes, terms, stepped=degree == 0)
    text += (
        f"[problem]\ngeometry = {geometry}\nt_end = 1e-6\ninitial = {f.formula()}\ninflow = 0\n"
        + ("" if geometry == "spherical_gr" else f"mean_energy = {MEAN_ENERGY}\n")
        + f"[scheme]\ndegree = {degree}\nlimiter = off\nf_max = none\n"
    )
    for k, (kind, view, _) in enumerate(PRODUCTS[geometry]):
        text += f"[product.p{k}]\n{kind}\nsubdivide = {view.subdivide}\n"
        text += "".join(f"{axis} = {at!r}\n" for axis, at in view.fixed.items())
        text += "sample = point\n" if view.point else ""
    return text, f


def assert_close(found, expected, what):
    assert np.shape(found) == np.shape(expected), what
    assert np.max(np.abs(found - expected)) <= 1e-13 * np.max(np.abs(expected)), what


@pytest.mark.parametrize("degree, stretched", [(1, False), *((k, True) for k in range(4))])
@pytest.mark.parametrize("geometry", GRIDS)
def test_closed_forms(tmp_path, geometry, degree, stretched):
    deck, f = problem(geometry, degree, stretched)
    # An exact solution is slow to evaluate, so one degree has it and the others show its absence.
    exact = [f"problem.exact={f.formula()} + 2"] if degree == 1 else []
    support.run(deck, tmp_path / "out", *exact)
    for k, (kind, view, arrays) in enumerate(PRODUCTS[geometry]):
        product = vtk_files.series(tmp_path / "out", f"p{k}")[0]
        shown = [a for a in f.axes if a.name not in (*view.over, *view.fixed)]
        assert product.fields["axis_names"] == ",".join(axis.name for axis in shown)
        for edges, axis in zip(product.edges, shown):
            assert_close(edges, view.edges(axis), axis.name)
        expected = arrays(view, f)
        if not exact and "exact" in expected:
            expected = {"f": expected["f"]}
        assert set(product.arrays) == set(expected)
        for name, values in expected.items():
            assert_close(product[name], values, f"{name} of {kind} {view}")


@pytest.mark.parametrize("geometry", GRIDS)
def test_ranks_agree(tmp_path, geometry):
    deck, _ = problem(geometry, 1, True)
    deck += "[product.limited]\nkind = limiter\nkeep = mu\n"
    rough = "problem.initial=r > 1.4 && mu > -0.3 ? 1 : 0.1 * (1 + mu)"
    options = [rough, "problem.exact=r * mu + t", "problem.t_end=0.01"]
    options += ["scheme.limiter=on", "scheme.f_max=1"]
    for ranks in (1, 2, 5):
        support.run(deck, tmp_path / str(ranks), *options, ranks=ranks)
    assert vtk_files.last(tmp_path / "1", "limited")["fraction"].max() > 0
    for pvd in (tmp_path / "1").glob("*.pvd"):
        alone, *others = (vtk_files.last(tmp_path / n, pvd.stem) for n in "125")
        for other in others:
            for name, values in alone.arrays.items():
                assert_close(other[name], values, f"{name} of {pvd.stem}")


SPHERE = """
[problem]
geometry = spherical
t_end = 0.2
initial = 0
inflow = 0
[r]
min = 1
max = 3
cells = 10
[mu]
cells = 6
[output]
interval = 0.1
"""
AXIAL = ["problem.geometry=axial", "z.min=0", "z.max=1", "z.cells=2", "phi.cells=2"]


def run_sphere(tmp_path, product, *overrides, **options):
    support.run(f"{SPHERE}[product.p]\n{product}\n", tmp_path / "out", *overrides, **options)
    return vtk_files.series(tmp_path / "out", "p")


def test_ratios_of_a_vacuum_are_zero(tmp_path):
    for frame in run_sphere(tmp_path, "kind = angular_moments"):
        assert all(np.all(values == 0) for values in frame.arrays.values())


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_slice_keeps_bounds_and_constants_exactly(tmp_path, degree):
    data = ["problem.initial=mu > 0.1 ? 1 : 0.3", "problem.inflow=1", "scheme.f_min=0.3"]
    frames = run_sphere(tmp_path, "kind = slice", f"scheme.degree={degree}", "r.spacing=log", *data)
    assert np.all(frames[0]["f"][:, :3] == 0.3) and np.all(frames[0]["f"][:, 4:] == 1)
    assert all(0.3 <= frame["f"].min() and frame["f"].max() <= 1 for frame in frames)


@pytest.mark.parametrize("r, cell", [(1, 0), (1.2, 1), (1.39999, 1), (2.4, 7), (2.8, 9), (3, 9)])
def test_an_edge_belongs_to_the_upper_cell(tmp_path, r, cell):
    first = run_sphere(tmp_path, f"kind = slice\nr = {r}", "problem.initial=r / 3")[0]
    low, high = 1 + 0.2 * cell, 1.2 + 0.2 * cell
    assert first.fields["fixed_r"] == r
    assert first.fields["fixed_r_cell"] == pytest.approx([low, high])
    assert first["f"] == pytest.approx((high**4 - low**4) / (high**3 - low**3) / 4, rel=1e-13)


@pytest.mark.parametrize("weight, rate", [("t", 2), ("t * mu^2", 2 / 3), ("t * r * mu^2", 1)])
def test_weights_follow_the_time(tmp_path, weight, rate):
    product = f"kind = integral\nover = mu\nweight = {weight}\nr = 1.5\nsample = point"
    frames = run_sphere(tmp_path, product, "problem.initial=1", "problem.inflow=1")
    assert [float(frame["integral"]) for frame in frames] == pytest.approx(
        rate * np.array([0, 0.1, 0.2]), abs=1e-13
    )


@pytest.mark.parametrize("exact, slope", [("t", 0), ("t * (1 + mu)", 1)])
def test_exact_follows_the_time(tmp_path, exact, slope):
    for frame in run_sphere(tmp_path, "kind = slice", f"problem.exact={exact}"):
        line = frame.time * (1 + slope * frame.centers[1])
        assert frame["exact"] == pytest.approx(np.tile(line, (10, 1)), abs=1e-15)


def test_a_weight_too_large_to_keep(tmp_path):
    product = "kind = integral\nover = r, z, mu, phi\nweight = (1 + t) * r * z * mu^2 * phi"
    cells = [f"{axis}.cells=19" for axis in ("r", "z", "mu", "phi")]
    first = run_sphere(tmp_path, product, *AXIAL, *cells, "problem.initial=z", "problem.t_end=0")[0]
    assert first["integral"] == pytest.approx(4 * (1 / 3) * (2 / 3) * np.pi**2 / 2, rel=1e-13)


def test_field_data(tmp_path):
    label = "<µ> & $\\mu_m$"
    views = f"curve = sqrt(r - 2) + t\ncurve_label = {label}\ncolor_max = 2"
    fields = run_sphere(tmp_path, f"kind = slice\nmu = 0.5\n{views}")[1].fields
    expected = {
        "TimeValue": 0.1,
        "frame": 1,
        "t_end": 0.2,
        "kind": "slice",
        "geometry": "spherical",
        "axis_names": "r",
        "fixed_names": "mu",
        "over_names": "",
        "sample": "cell",
        "curve_label": label,
        "color_max": 2,
    }
    assert {name: fields[name] for name in expected} == expected
    assert 2 * fields["step"] == support.summary(tmp_path / "out")["steps"]
    assert list(fields["f_bounds"]) == [0, 1]
    assert (fields["curve_x"][0], fields["curve_x"][-1]) == pytest.approx((2, 3), abs=0.01)
    assert fields["curve_y"] == pytest.approx(np.sqrt(fields["curve_x"] - 2) + 0.1)


@pytest.mark.parametrize(
    "product, overrides, words",
    [
        ("kind = slice", AXIAL, ["three at most", "r, z, mu, phi"]),
        ("kind = slice\nr = 3.5", [], ["3.5", "from 1 to 3"]),
        ("kind = angular_moments\nmu = 0", [], ["mu cannot be fixed"]),
        ("kind = slice\ncurve = mu", [], ["curve", "mu"]),
        ("kind = slice\nsubdivide = 16", ["r.cells=4000", "mu.cells=1000"], ["8.19 GB"]),
        ("kind = integral\nover = mu\nweight = log(mu)", [], ["weight", "nan", "mu = -"]),
        ("kind = integral\nover = mu\nweight = sqrt(2.9 - r) * mu", [], ["weight", "r = 2.9"]),
    ],
)
def test_refusals(tmp_path, product, overrides, words):
    deck = tmp_path / "deck.ini"
    deck.write_text(f"{SPHERE}[product.p]\n{product}\n")
    done = support.boltzlens("run", deck, *overrides, status=2, cwd=tmp_path)
    assert all(word in done.stderr for word in ["product.p", *words]), done.stderr
    assert not list(tmp_path.rglob("*.vtr"))
