"""The cost of a steady run, start-up included, as a ratio to the STREAM triad.

    steady_benchmark.py BOLTZLENS DECK [section.key=value ...]

The triad is timed by the clock, so the machine must be quiet.
"""
import json
import os
import subprocess
import sys
import tempfile


def main(program: str, deck: str, *settings: str) -> None:
    bench = [program, "bench", "--json", "--geometry", "spherical", "--degree", "1", "--size", "1"]
    triad = json.loads(subprocess.check_output(bench))["results"][0]["triad_per_second"]
    with tempfile.TemporaryDirectory() as folder:
        run = subprocess.Popen([program, "run", deck, "problem.mode=steady", "catalyst.pipelines=",
                                f"output.directory={folder}/run", *settings])
        _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        sys.exit("the run failed")
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{seconds:.2f} CPU seconds, or {seconds * triad:.2e} triad elements; "
          f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB at most")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
