"""The command: makes the runs that are not made yet, then the report."""

import argparse
import os
import signal
import sys
from pathlib import Path

from . import page, sizes, tables
from .decks import Run
from .figures import axial, schwarzschild, spherical
from .runs import STOPPED, Result, RunFailed, Runner


def contents(chosen: sizes.Sizes) -> list[page.Item]:
    return [
        tables.table("Table 1", "spherical", chosen),
        *spherical.figures(chosen),
        *schwarzschild.figures(chosen),
        tables.table("Table 2", "axial", chosen),
        *axial.figures(chosen),
    ]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./quickstart paper",
        description="Runs the paper's experiments and writes one HTML report. "
        "Given again after an interruption, it goes on where it stopped.",
    )
    size = parser.add_mutually_exclusive_group()
    for flag, chosen, text in (
        ("--full", sizes.PAPER, "the paper's own grids: many hours, and 24 GB of memory"),
        ("--draft", sizes.DRAFT, "very coarse grids, to try the report out in a minute"),
    ):
        size.add_argument(flag, dest="sizes", action="store_const", const=chosen, help=text)
    parser.set_defaults(sizes=sizes.DEFAULT)
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="ITEM",
        choices=[item.key for item in contents(sizes.DEFAULT)],
        help="these tables and figures alone, as in: table1 figure7",
    )
    parser.add_argument(
        "--ranks",
        type=int,
        metavar="N",
        default=min(len(os.sched_getaffinity(0)), 16),
        help="MPI ranks for each run (default: one a processor, up to 16)",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="DIRECTORY",
        default=Path("output/paper"),
        help="where the runs and index.html go (default: %(default)s)",
    )
    arguments = parser.parse_args()
    if arguments.ranks < 1:
        parser.error(f"--ranks must be 1 or more, not {arguments.ranks}")
    return arguments


def make_runs(runner: Runner, items: list[page.Item]) -> tuple[dict[Run, Result], dict[Run, str]]:
    """The results, and the messages of the runs that failed."""
    runs = list(dict.fromkeys(run for item in items for run in item.runs))
    results, failures = {}, {}
    for number, run in enumerate(runs, 1):
        print(f"[{number:2}/{len(runs)}] {run.name:64}", end=" ", flush=True)
        kept = runner.finished(run)
        try:
            results[run] = kept or runner.make(run)
        except RunFailed as failure:
            failures[run] = f"{run.name}: {failure}"
            print(f"failed\n{failure}", flush=True)
        else:
            print("kept" if kept else f"{results[run].summary['seconds']['total']:.1f} s")
    return results, failures


def introduction(version: str, items: list[page.Item], results: dict[Run, Result]) -> str:
    reduced = len({run for item in items for run in item.runs if run.reduced})
    minutes = sum(result.summary["seconds"]["total"] for result in results.values()) / 60
    return (
        f"The {len(results)} runs of {version} took {minutes:.1f} minutes. "
        + (
            f"{reduced} of them are below the paper's resolution, each marked where it is used; "
            "--full runs the paper's own grids. "
            if reduced
            else "All are at the paper's resolution. "
        )
        + "The tables and the flat spherical runs take the paper's time step, and the others the "
        "sharp step, which is longer and keeps the same bounds. Every result is read from a run's "
        "VTK products or its summary. Exact solutions are found by following rays."
    )


def report(arguments: argparse.Namespace) -> int:
    items = [i for i in contents(arguments.sizes) if not arguments.only or i.key in arguments.only]
    runner = Runner(arguments.output / "runs", arguments.ranks)
    results, failures = make_runs(runner, items)

    figures = arguments.output / "figures"
    figures.mkdir(parents=True, exist_ok=True)
    bodies = []
    for item in items:
        missing = dict.fromkeys(failures[run] for run in item.runs if run in failures)
        if missing:
            bodies.append(page.paragraph("\n".join(["A run failed.", *missing]), "failed"))
        else:
            used = [results[run] for run in item.runs]
            bodies.append(item.render(used, figures / f"{item.key}.png") + page.run_details(used))

    path = arguments.output / "index.html"
    page.write(path, introduction(runner.version, items, results), items, bodies)
    print(f"The report is {path}")
    if failures:
        print(f"paper: the report lacks {len(failures)} failed run(s)", file=sys.stderr)
    return 1 if failures else 0


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return report(arguments)
    except KeyboardInterrupt:
        print("\npaper: stopped; the same command goes on from here", file=sys.stderr)
        return STOPPED
    except (OSError, RunFailed) as error:
        print(f"paper: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
