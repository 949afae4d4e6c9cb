"""The quickstart script, with stand-ins for the package tools and for CMake on its PATH."""

import os

import pytest

from support import BUILD, ROOT, execute, summary

QUICKSTART = ROOT / "quickstart"


class Machine:
    """A user's Debian machine on which gcc is installed, and cmake was once."""

    def __init__(self, folder):
        self.folder = folder
        self.log = folder / "log"
        self.log.touch()
        (folder / "bin").mkdir()
        self.tool("dpkg-query", "printf 'installed gcc\\nconfig-files cmake\\n'")
        self.tool("id", "echo 1000")
        self.tool("sudo", f"echo sudo >> '{self.log}'; exec \"$@\"")
        for name in ("apt-get", "cmake"):
            self.tool(name, f"echo \"{name} $*\" >> '{self.log}'")

    def tool(self, name, script):
        path = self.folder / "bin" / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    def execute(self, *words, **options):
        path = f"{self.folder / 'bin'}:{os.environ['PATH']}"
        env = {"PATH": path, "BOLTZLENS_BUILD": str(BUILD)}
        return execute(*words, cwd=self.folder, env=env, **options)

    def install(self, *packages, **options):
        script = 'source "$1"; install_packages "${@:2}"'
        return self.execute("bash", "-c", script, "bash", QUICKSTART, *packages, **options)

    def calls(self):
        return self.log.read_text().splitlines()


@pytest.fixture
def machine(tmp_path):
    (tmp_path / "with space").mkdir()
    return Machine(tmp_path / "with space")


@pytest.mark.parametrize("user", [0, 1000])
def test_names_and_installs_only_what_is_missing(machine, user):
    machine.tool("id", f"echo {user}")
    done = machine.install("gcc", "cmake", "g++", "cmake")
    assert "cmake g++" in done.stdout and "gcc" not in done.stdout
    assert machine.calls()[-1].endswith("--no-remove cmake g++")
    assert ("sudo" in machine.calls()) == (user != 0)


def test_needs_no_root_when_nothing_is_missing(machine):
    assert machine.install("gcc").stdout == ""
    assert machine.calls() == []


def test_without_sudo_prints_the_command_for_root(machine):
    machine.tool("sudo", "exit 1")
    done = machine.install("gcc", "cmake", status=1)
    assert "apt-get install --no-install-recommends cmake\n" in done.stderr
    assert machine.calls() == []


def test_stops_when_installing_fails(machine):
    machine.tool("apt-get", "exit 100")
    assert "could not install" in machine.install("cmake", status=1).stderr


def test_other_systems_get_a_list_and_a_build(machine):
    machine.tool("dpkg-query", "exit 1")
    assert "cJSON, xxHash" in machine.execute(QUICKSTART, "build", "-DMINE=1").stdout
    configure, build = machine.calls()
    assert configure.endswith(" -DMINE=1") and build.startswith("cmake --build")


def test_unknown_command_does_nothing(machine):
    assert "'rnu'" in machine.execute(QUICKSTART, "rnu", status=2).stderr
    assert machine.calls() == []


def test_run_replaces_its_own_output_and_no_other(machine):
    small = ("r.cells=8", "mu.cells=8", "catalyst.pipelines=none")
    run = (QUICKSTART, "--no-install", "run", *small)
    for end in (0.5, 1):
        machine.execute(*run, f"problem.t_end={end}")
        result = summary(machine.folder / "output" / "radiating_sphere")
        assert (result["time"], result["ranks"]) == (end, 2)
    machine.execute(*run, "output.directory=output/radiating_sphere", status=2)
