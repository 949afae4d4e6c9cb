"""The library as installed: the examples, built through find_package, and the header from C++."""

import os
import re
import textwrap

import numpy as np
import pytest

import support
import vtk_files
from support import ROOT, boltzlens, execute


def build(source, folder, prefix):
    execute("cmake", "-S", source, "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}")
    execute("cmake", "--build", folder)
    return folder


@pytest.fixture(scope="module")
def examples(installed, tmp_path_factory):
    source = installed / "share" / "boltzlens" / "examples"
    return build(source, tmp_path_factory.mktemp("examples"), installed)


def shell_mean(function, a, b):
    x, w = np.polynomial.legendre.leggauss(12)
    r = a + np.multiply.outer((x + 1) / 2, b - a)
    return (w @ (function(r) * r**2)) / (w @ r**2)


def steady_j(r):
    return (1 - np.sqrt(1 - 1 / r**2)) / 2


def finite_volumes(steps, n=64, dt=0.01):
    """The host's scheme, from its fluxes through all faces at once."""
    r, mu = np.linspace(1, 3, n + 1), np.linspace(-1, 1, n + 1)
    volume = np.outer(np.diff(r**3) / 3, np.diff(mu))
    radial = np.outer(r**2, np.diff(mu**2) / 2)
    angular = np.outer(np.diff(r**2) / 2, 1 - mu**2)
    f = np.zeros((n, n))
    for _ in range(steps):
        padded = np.vstack([np.ones(n), f, np.zeros(n)])
        along_r = radial * np.where(radial > 0, padded[:-1], padded[1:])
        along_mu = angular * np.pad(f, ((0, 0), (1, 0)))
        f = f - dt * (np.diff(along_r, axis=0) + np.diff(along_mu, axis=1)) / volume
    return f


def test_the_host_code_on_two_ranks_of_three(examples, tmp_path):
    boltzlens(program=examples / "host_code", ranks=3, cwd=tmp_path)
    output = tmp_path / "output" / "host_code"
    frames = vtk_files.series(output, "f")
    assert [frame.time for frame in frames] == [0, 2, 4, 6, 8]
    np.testing.assert_allclose(frames[1]["f"], finite_volumes(200), rtol=0, atol=1e-13)
    moments = vtk_files.last(output, "moments")
    np.testing.assert_allclose(moments["J"], finite_volumes(800).mean(axis=1), rtol=1e-12)
    # Away from the surface, the first-order error is about one cell in mu, 1/32.
    a, b = moments.edges[0][8:-1], moments.edges[0][9:]
    np.testing.assert_allclose(moments["J"][8:], shell_mean(steady_j, a, b), atol=1 / 64)


def test_the_host_code_hears_of_a_bad_deck_once(examples, tmp_path):
    program = examples / "host_code"
    done = boltzlens("product.f.knd=1", program=program, ranks=2, cwd=tmp_path, status=2)
    assert done.stderr.count("knd") >= 1 and done.stderr.count("bl_output_new") == 1
    assert not (tmp_path / "output").exists()


@pytest.mark.paraview
def test_the_host_code_gets_pictures_and_steering(examples, tmp_path):
    script = """
        import numpy
        import boltzlens
        from boltzlens import steering
        from paraview import catalyst

        options = catalyst.Options()

        def catalyst_execute(info):
            f = boltzlens.channel("f")
            numpy.save(f"{boltzlens.output_directory()}/seen_{f.frame}.npy", f["f"])
            if f.frame == 0:
                steering.stop()
    """
    (tmp_path / "stop.py").write_text(textwrap.dedent(script))
    pipelines = "catalyst.pipelines=phase_space, stop.py"
    boltzlens(pipelines, program=examples / "host_code", ranks=3, cwd=tmp_path)
    output = tmp_path / "output" / "host_code"
    assert [time for time, _ in vtk_files.listing(output / "f.pvd")] == [0, 2]
    np.testing.assert_allclose(np.load(output / "seen_1.npy"), finite_volumes(200), atol=1e-13)
    assert (output / "images" / "f_00001.png").read_bytes().startswith(b"\x89PNG")
    assert "f_00001.png" in (output / "index.html").read_text()


def test_the_driven_solver_is_the_programs(examples, tmp_path):
    printed = boltzlens(program=examples / "drive_solver", ranks=2, cwd=tmp_path).stdout
    assert not list(tmp_path.iterdir())
    time, a, b, j, h = np.loadtxt(printed.splitlines())[-4:].T
    assert list(time) == [4] * 4
    np.testing.assert_allclose(j, shell_mean(steady_j, a, b), rtol=0.01)
    np.testing.assert_allclose(h, shell_mean(lambda r: 1 / (4 * r**2), a, b), rtol=0.01)

    source = (ROOT / "examples" / "drive_solver.c").read_text()
    deck = "\n".join(re.findall(r'"(.*)\\n"', source[: source.index("static bl_status")]))
    assert support.run(deck, tmp_path / "run", "output.interval=1")["checksum"] in printed


@pytest.mark.paraview
def test_the_driven_solver_is_steered_and_outlives_its_pipeline(tmp_path):
    script = """
        from boltzlens import steering
        from paraview import catalyst

        options = catalyst.Options()

        def catalyst_execute(info):
            if info.time > 0:
                raise ValueError("no more pictures")
            steering.interval(0.125)
            steering.stop()
    """
    (tmp_path / "steer.py").write_text(textwrap.dedent(script))
    (tmp_path / "deck.ini").write_text(
        "[problem]\ngeometry = spherical\nt_end = 0.5\n[r]\nmin = 1\nmax = 2\ncells = 4\n"
        "[mu]\ncells = 4\n[output]\ndirectory = out\ninterval = 0.25\n"
        "[product.f]\nkind = slice\n[catalyst]\npipelines = steer.py\n"
    )
    done = execute(support.BUILD / "tests" / "library_steered", "deck.ini", cwd=tmp_path)
    assert done.stdout.endswith("4 at 0.25\n0 at 0.5\n3 on release\n")
    assert "no more pictures" in done.stderr
    assert [t for t, _ in vtk_files.listing(tmp_path / "out" / "f.pvd")] == [0, 0.25, 0.375, 0.5]


def test_matter_and_radiation_relax_to_one_temperature(examples, tmp_path):
    printed = boltzlens(program=examples / "relaxation", cwd=tmp_path).stdout
    time, matter, radiation, _, energy, particles = np.loadtxt(printed.splitlines()).T
    cold, common = 0.75**4, (0.75**4 + 2 * 1.25**4) / 3
    exact = (common + (cold - common) * np.exp(-2.25 * time)) ** 0.25
    # The coupling is of first order, and 2.25 times the host's step is 0.01125.
    np.testing.assert_allclose(radiation, exact, rtol=0.01125 / 20)
    np.testing.assert_allclose([matter[-1], radiation[-1]], common**0.25, rtol=1e-6)
    assert energy[0] == pytest.approx(2 * 7 * np.pi**4 / 60 * 3 * common, rel=1e-5)
    np.testing.assert_allclose(energy, energy[0], rtol=1e-12)
    np.testing.assert_allclose(particles, particles[0], rtol=1e-12)


@pytest.fixture
def fortran():
    if (support.BUILD / "lib" / "libboltzlens_fortran.so").exists():
        return
    if os.environ.get("CI") and not support.SANITIZED:
        pytest.fail("CI needs a Fortran compiler with MPI", pytrace=False)
    pytest.skip("this build has the sanitizers or no Fortran compiler, and so no Fortran module")


def test_the_six_dimensional_fortran_host(fortran, examples, tmp_path):
    printed = boltzlens(program=examples / "six_dimensions", ranks=2, cwd=tmp_path).stdout
    assert float(printed.split()[-1]) < 1e-13
    moments = vtk_files.last(tmp_path / "output" / "six_dimensions", "moments")
    r, theta, azimuth = np.meshgrid(*[(e[1:] + e[:-1]) / 2 for e in moments.edges], indexing="ij")
    density = (1 + 0.8 * np.sin(theta) ** 2 * np.cos(2 * azimuth + 3 * r)) / (2 * r) * 81 / 4
    np.testing.assert_allclose(moments["energy_density"], density, rtol=1e-13)
    for name, u in (("r", 0.6), ("theta", 0.2 * np.cos(theta)), ("azimuth", 0.4 * np.sin(theta))):
        np.testing.assert_allclose(moments[f"energy_flux_{name}"], density * u / 3, atol=1e-13)


@pytest.mark.paraview
def test_the_fortran_host_gets_a_picture(fortran, examples, tmp_path):
    program = examples / "six_dimensions"
    boltzlens("catalyst.pipelines=volume", program=program, ranks=2, cwd=tmp_path)
    (image,) = (tmp_path / "output" / "six_dimensions" / "images").glob("*volume*_00000.png")
    assert image.read_bytes().startswith(b"\x89PNG")


def test_every_call_of_the_fortran_module(fortran, tmp_path):
    program = support.BUILD / "tests" / "library_fortran"
    assert "passed with" in boltzlens(program=program, ranks=2, cwd=tmp_path).stdout
    assert support.summary(tmp_path / "whole_run")["ranks"] == 2
    times = [time for time, _ in vtk_files.listing(tmp_path / "coupled" / "m.pvd")]
    assert times[:2] == [0, 0.25] and times[-1] == 1.5 and times == sorted(set(times))


def test_a_program_of_the_first_release_runs_the_later_decks(tmp_path):
    deck = textwrap.dedent(
        """
        [problem]
        geometry = slab
        species = a, b
        t_end = 0.01
        initial = 0.125
        boundary_z_min = mirror
        boundary_z_max = mirror
        [units]
        length = km
        time = ms
        energy = MeV
        [matter]
        absorption = 1e9
        equilibrium = (1 + species) / 4
        [z]
        min = 0
        max = 3
        cells = 3
        [mu]
        cells = 2
        [energy]
        min = 1
        max = 4
        cells = 1
        [checkpoint]
        keep = 1
        [product.m]
        kind = angular_moments
        """
    )
    checksum = support.run(deck, tmp_path / "run")["checksum"]
    program = support.BUILD / "tests" / "library_released"
    lines = execute(program, "run.ini", cwd=tmp_path).stdout.splitlines()
    assert lines[1:] == [f"checksum {checksum}", "output z 3 0.75", "guards 343"]
    assert float(lines[0].removeprefix("transport z 3 ")) == pytest.approx(0.5, abs=1e-12)
    started = ("problem.start=run", "problem.initial=", "matter.absorption=0")
    line = execute(program, "run.ini", *started, cwd=tmp_path).stdout.splitlines()[0]
    assert float(line.removeprefix("transport z 3 ")) == pytest.approx(0.5, abs=1e-12)


def test_only_the_headers_functions_are_exported(installed):
    header = (installed / "include" / "boltzlens.h").read_text()
    declared = set(re.findall(r"^BL_API [^(]*?(\w+)\(", header, re.MULTILINE))
    library = installed / "lib" / "libboltzlens.so"
    symbols = execute("nm", "-D", "--defined-only", "--format=posix", library).stdout
    assert {line.split()[0] for line in symbols.splitlines()} == declared
    assert "[libboltzlens.so.0]" in execute("readelf", "-d", library).stdout
    page = (ROOT / "docs" / "how-to" / "library.md").read_text()
    assert set(re.findall(r"\bbl_(?:output|transport|run)_\w+", page)) <= declared


def test_a_cpp_project_with_a_decimal_comma(installed, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\n"
        "project(Host LANGUAGES CXX)\n"
        "find_package(Boltzlens REQUIRED)\n"
        f'add_executable(host "{ROOT}/tests/library/host.cpp")\n'
        "target_compile_options(host PRIVATE -Wall -Wpedantic -Werror)\n"
        "target_link_libraries(host PRIVATE Boltzlens::boltzlens)\n"
    )
    program = build(tmp_path, tmp_path / "build", installed) / "host"
    (tmp_path / "ascii").write_text(
        "<code_set_name> ANSI_X3.4-1968\n<escape_char> /\nCHARMAP\n"
        + "".join(f"<U{c:04X}> /x{c:02x}\n" for c in range(128))
        + "END CHARMAP\n"
    )
    (tmp_path / "numbers").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    # It warns of each category that is left out.
    execute(*"localedef -c -f ./ascii -i ./numbers ./comma".split(), cwd=tmp_path, status=1)
    locale = {"LOCPATH": str(tmp_path), "LC_ALL": "", "LC_NUMERIC": "comma"}
    assert execute(program, cwd=tmp_path, env=locale).stdout == "J = 0,25 at t = 1,5\n"
    assert vtk_files.listing(tmp_path / "out" / "m.pvd")[0][0] == 1.5
