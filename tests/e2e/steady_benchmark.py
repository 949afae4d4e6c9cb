"""The cost of a steady run without pictures, in the elements of a STREAM triad that take as long.

    steady_benchmark.py BOLTZLENS DECK [section.key=value ...]

It gives medians over five runs, each of which follows a triad. The machine must be quiet.
"""
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

RUNS = 5


def triad_rate(program: str) -> float:
    bench = [program, "bench", "--json", "--geometry", "spherical", "--degree", "1", "--size", "1"]
    return float(json.loads(subprocess.check_output(bench))["results"][0]["triad_per_second"])


def time_run(program: str, deck: str, *settings: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "run", deck, "problem.mode=steady", "catalyst.pipelines=",
                   f"output.directory={folder}/run", *settings]
        start = time.perf_counter()
        run = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
        elapsed = time.perf_counter() - start
        if status != 0:
            sys.exit("the run failed")
        seconds = json.loads(Path(folder, "run", "summary.json").read_text())["seconds"]
    return {
        "solving": seconds["solve"],
        "with set-up and output": seconds["total"],
        "whole process, CPU time": usage.ru_utime + usage.ru_stime,
        "whole process, by the clock": elapsed,
    }


def main(program: str, deck: str, *settings: str) -> None:
    turns = [(triad_rate(program), time_run(program, deck, *settings)) for _ in range(RUNS)]
    for part in turns[0][1]:
        seconds = median(times[part] for _, times in turns)
        elements = median(rate * times[part] for rate, times in turns)
        print(f"{part:28} {seconds:8.4f} s  {elements:.1e} triad elements")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
