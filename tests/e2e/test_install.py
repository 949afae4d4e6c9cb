"""The installed tree, after it has been moved."""

import os
import re
import shlex

import pytest

from support import BUILD, ROOT, boltzlens, execute, summary


@pytest.mark.paraview
def test_draws_the_radiating_sphere_from_an_unrelated_directory(installed, tmp_path):
    place = tmp_path / "my runs"
    place.mkdir()
    (place / "linked").symlink_to(installed / "bin" / "boltzlens")
    deck = installed / "share" / "boltzlens" / "inputs" / "radiating_sphere.ini"
    small = ("r.cells=8", "mu.cells=8", "output.interval=3")
    boltzlens("run", deck, *small, program=place / "linked", ranks=2, cwd=place)
    output = place / "output" / "radiating_sphere"
    counts = summary(output)["catalyst"]
    assert (counts["frames"], counts["failures"]) == (2, 0)
    images = list((output / "images").glob("*_00001.png"))
    assert images and all(image.read_bytes().startswith(b"\x89PNG") for image in images)


def test_holds_every_deck_pipeline_and_page(installed):
    for folder, place in (
        ("inputs", "share/boltzlens"),
        ("pipelines", "share/boltzlens"),
        ("docs", "share/doc/boltzlens"),
    ):
        files = [p for p in (ROOT / folder).rglob("*.*") if p.suffix not in (".pyc", ".in")]
        assert files
        for path in files:
            assert (installed / place / path.relative_to(ROOT)).is_file()


def test_leans_on_neither_the_source_nor_the_build_tree(installed):
    for path in installed.rglob("*"):
        assert installed in path.resolve().parents
        if not path.is_file():
            continue
        content = path.read_bytes()
        if content.startswith(b"\x7fELF"):
            content = execute("readelf", "--dynamic", "--wide", path).stdout.encode()
        for tree in (ROOT, BUILD, installed.with_name("first")):
            assert not re.search(rb"(?<![\w/.])" + re.escape(bytes(tree) + b"/"), content), path


def test_pkg_config_flags_build_a_program(installed, tmp_path):
    env = {"PKG_CONFIG_PATH": str(installed / "lib" / "pkgconfig")}
    flags = execute("pkg-config", "--cflags", "--libs", "boltzlens", env=env).stdout
    source = tmp_path / "version.c"
    source.write_text(
        "#include <boltzlens.h>\n#include <stdio.h>\nint main(void) { puts(bl_version()); }\n"
    )
    words = shlex.split(f"{os.environ.get('LDFLAGS', '')} {flags}")
    execute(os.environ.get("CC", "cc"), source, "-o", tmp_path / "version", *words)
    printed = execute(tmp_path / "version", env={"LD_LIBRARY_PATH": str(installed / "lib")}).stdout
    assert printed == execute("pkg-config", "--modversion", "boltzlens", env=env).stdout


def test_man_page_has_every_command(installed):
    page = (installed / "share" / "man" / "man1" / "boltzlens.1").read_text()
    commands = re.findall(r"^  ([a-z]+) ", boltzlens("--help").stdout, re.MULTILINE)
    assert "run" in commands
    for name in commands:
        assert re.search(rf"^\.TP\n(\\fB|\.B ){name}\b", page, re.MULTILINE), name
