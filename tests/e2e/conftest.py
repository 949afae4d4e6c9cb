"""Fixtures, and the `paraview` marker: without ParaView such a test is skipped, but fails in CI."""

import os

import pytest

from support import BUILD, install


def pytest_runtest_setup(item):
    if not item.get_closest_marker("paraview"):
        return
    back_ends = BUILD / "lib" / "boltzlens"
    if any(back_ends.glob("*paraview*.so")):
        return
    reason = f"this build has no ParaView back end in {back_ends}"
    if os.environ.get("CI"):
        pytest.fail(f"CI needs ParaView, and {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The prefix of a tree that was installed, and then moved to a path with a space."""
    folder = tmp_path_factory.mktemp("installed")
    install(folder / "first")
    return (folder / "first").rename(folder / "moved tree")
