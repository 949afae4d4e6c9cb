"""A run across two network namespaces. To MPI they are two nodes: each has its own host name and
daemon, and they talk by TCP over a virtual cable. They share the kernel and the file system."""

import os
import shutil
import signal

import pytest

import support
from runs import SPHERICAL, Job, assert_same_output, attempt, listed
from support import execute

ADDRESSES = ("192.0.2.1", "192.0.2.2")  # set aside for examples, and known only in the namespaces


def bytes_sent(namespace):
    counter = "/sys/class/net/cable/statistics/tx_bytes"
    return int(execute("ip", "netns", "exec", namespace, "cat", counter).stdout)


@pytest.fixture
def namespaces():
    if "HYDRA" in execute(*support.MPIEXEC, "--version").stdout:
        pytest.skip("the launcher's options here are Open MPI's")
    names = [f"boltzlens-{os.getpid()}-{n}" for n in range(2)]
    if not shutil.which("ip") or execute("ip", "netns", "add", names[0], status=None).returncode:
        pytest.skip("making a network namespace needs root, and iproute2")
    try:
        execute("ip", "netns", "add", names[1])
        peer = ("peer", "name", "cable", "netns", names[1])
        execute("ip", "-n", names[0], "link", "add", "name", "cable", "type", "veth", *peer)
        for name, address in zip(names, ADDRESSES):
            execute("ip", "-n", name, "address", "add", f"{address}/24", "dev", "cable")
            execute("ip", "-n", name, "link", "set", "cable", "up")
            execute("ip", "-n", name, "link", "set", "lo", "up")
        yield names
    finally:
        for name in names:
            execute("ip", "netns", "delete", name, status=None)


@pytest.fixture
def launcher(namespaces, tmp_path):
    """An mpirun on the first node, which reaches the second through a stand-in for ssh."""

    def enter(node):
        name = namespaces[node]
        return ["ip", "netns", "exec", name, "unshare", "--uts", "--ipc", str(rename), name]

    rename, agent = tmp_path / "rename", tmp_path / "agent"
    rename.write_text('#!/bin/sh\nhostname "$1" && shift && exec "$@"\n')
    agent.write_text(f'#!/bin/sh\nshift\nexec {" ".join(enter(1))} sh -c "$*"\n')
    rename.chmod(0o755)
    agent.chmod(0o755)
    hosts = ",".join(f"{address}:2" for address in ADDRESSES)
    options = ("--host", hosts, "--map-by", "node", "--mca", "plm_rsh_agent", str(agent))
    return [*enter(0), *support.MPIEXEC, *options]


@pytest.mark.paraview
def test_a_run_on_two_nodes_stops_and_goes_on(tmp_path, namespaces, launcher, monkeypatch):
    out, reference, gate = tmp_path / "out", tmp_path / "reference", tmp_path / "gate"
    settings = ("checkpoint.interval=0.2", "checkpoint.keep=9")
    attempt(SPHERICAL, reference, *settings)

    # The run cannot end while this pipeline holds its second frame.
    script = tmp_path / "hold.py"
    script.write_text(
        "import os, time\n"
        "def catalyst_execute(info):\n"
        f"    while info.time > 0 and not os.path.exists({str(gate)!r}):\n"
        "        time.sleep(0.05)\n"
    )
    settings += (f"catalyst.pipelines=phase_space, {script}",)
    monkeypatch.setattr(support, "MPIEXEC", launcher)
    monkeypatch.setitem(support.MPI_ENVIRONMENT, "OMPI_MCA_btl", "self,vader,tcp")
    with Job(SPHERICAL, out, *settings, ranks=4) as job:
        job.await_frames(2)
        far = execute("ip", "netns", "pids", namespaces[1]).stdout.split()
        far_ranks = [pid for pid in far if os.path.samefile(f"/proc/{pid}/exe", support.PROGRAM)]
        assert len(far_ranks) == 2
        os.kill(int(far_ranks[0]), signal.SIGUSR1)
        assert job.reaches(lambda: support.summary(out)["status"] == "stopped"), job.output()
        gate.touch()
        job.finish(4)
    assert 0 < support.summary(out)["time"] < 1

    before = bytes_sent(namespaces[1])
    attempt(SPHERICAL, out, *settings, "--restart", ranks=3)
    summary = support.summary(out)
    assert summary["ranks"] == 3 and summary["first_step"] > 0
    stages = 2 * (summary["steps"] - summary["first_step"])
    assert bytes_sent(namespaces[1]) - before > stages * summary["halo_bytes_per_stage"] / 4
    assert_same_output(out, reference)
    assert len(list((out / "images").glob("*.png"))) == len(listed(out, "f")) == 5
