"""The `paraview` marker: such a test is skipped where ParaView is absent, but fails in CI."""

import os

import pytest

from support import BUILD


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
