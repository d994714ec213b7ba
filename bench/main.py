"""Measures openshim against native runs, its targets and other tools, and prints two tables.

Times are medians of ratios between batches that alternate in one run. Run nothing else meanwhile.
Exits 1 if openshim could not do a row's work; a missed target only shows in the table.
"""

import argparse
import os
import platform
import statistics
import sys
import tempfile
from pathlib import Path

from measure import FULL, QUICK, Failure, Missed, duration, once, ratio
from rows import COMPARISONS, FIGURES, Comparison, Figure, Unavailable, timed
from scene import Scene, Way

NAMES = [row.name for row in COMPARISONS] + list(FIGURES)


class Table:
    """Markdown that also lines up in a terminal, printed a row at a time."""

    def __init__(self, columns: dict[str, int]) -> None:
        self.widths = [max(width, len(title)) for title, width in columns.items()]
        print()
        self.add(*columns)
        self.add(*("-" * width for width in self.widths))

    def add(self, *cells: str) -> None:
        padded = (cell.ljust(width) for cell, width in zip(cells, self.widths, strict=True))
        print(f"| {' | '.join(padded)} |", flush=True)


class Score:
    def __init__(self) -> None:
        self.met = 0
        self.missed: list[str] = []
        self.notes: list[str] = []
        self.failed = False

    def verdict(self, name: str, value: float, target: float | None) -> str:
        if target is None:
            return ""
        if round(value, 2) <= target:
            self.met += 1
            return "yes"
        self.missed.append(name)
        return "NO"

    def note(self, name: str, problem: Exception) -> None:
        self.notes.append(f"{name}: {' '.join(str(problem).split())}")

    def fail(self, name: str, problem: Exception) -> None:
        self.note(name, problem)
        self.failed = True

    def show(self) -> None:
        missed = f"; missed in {', '.join(dict.fromkeys(self.missed))}" if self.missed else ""
        print("", *self.notes, f"{self.met} of {self.met + len(self.missed)} targets met{missed}",
              sep="\n")


def compare(scene: Scene, row: Comparison, others: dict[str, Way], score: Score) -> list[str]:
    """The cells of one row, from the native time on."""
    row.prepare(scene)
    cells, ways = {}, {"native": scene.native, "openshim": scene.bound()}
    for name, way in others.items():
        try:
            once(scene.command(way, row.work))
            ways[name] = way
        except Missed:
            cells[name] = "missed"
        except Failure as failure:
            cells[name] = "failed"
            score.note(f"{row.name} under {name}", failure)
    times = dict(zip(ways, timed(scene, [(way, row.work) for way in ways.values()])))
    ratios = {name: ratio(times[name], times["native"]) for name in ways}
    cells |= {name: f"{value:.2f}" for name, value in ratios.items()}
    return [duration(statistics.median(times["native"])), cells["openshim"], f"{row.target:.2f}",
            score.verdict(row.name, ratios["openshim"], row.target), *map(cells.__getitem__, others)]


def show_comparisons(scene: Scene, rows: list[Comparison], rivals: bool, score: Score) -> None:
    others = {"library alone": scene.library} | (scene.rivals if rivals else {})
    table = Table({"row": 7, "workload, through a bind": 36, "native": 8, "openshim": 0,
                   "target": 0, "met": 0} | dict.fromkeys(others, 6))
    for row in rows:
        try:
            table.add(row.name, row.title, *compare(scene, row, others, score))
        except Failure as failure:
            table.add(row.name, row.title, "", "failed", "", "", *[""] * len(others))
            score.fail(row.name, failure)


def amount(figure: Figure, value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.0f} {figure.unit}" if figure.unit else f"{value:.2f}"


def show_figures(scene: Scene, names: list[str], score: Score) -> None:
    table = Table({"row": 13, "figure": 64, "openshim": 8, "target": 7, "met": 0, "from": 26})
    for name in names:
        try:
            for figure in FIGURES[name](scene):
                table.add(name, figure.title, amount(figure, figure.value),
                          amount(figure, figure.target),
                          score.verdict(name, figure.value, figure.target), figure.basis)
        except Unavailable as reason:
            table.add(name, "", "skipped", "", "", "")
            score.note(name, reason)
        except Failure as failure:
            table.add(name, "", "failed", "", "", "")
            score.fail(name, failure)


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.split(": ", 1)[1] for line in lines if line.startswith("model name")]
    return (f"{models[0] if models else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
            f"Linux {platform.release()}, {' '.join(platform.libc_ver())}, "
            f"load {os.getloadavg()[0]:.2f}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run.sh", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true",
                        help="few rounds and small sizes: shows that the rows work, no more")
    parser.add_argument("--no-rivals", action="store_true",
                        help="leave the other tools out of the first table")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    settings = parser.parse_args()
    for name in settings.rows:
        if name not in NAMES:
            parser.error(f"no row {name!r}; there are: {', '.join(NAMES)}")
    return settings


def main() -> int:
    settings, score = parse_arguments(), Score()
    wanted = settings.rows or NAMES
    print(describe_machine() + ("; a quick run, so the figures are rough" * settings.quick))
    with tempfile.TemporaryDirectory(prefix="bench-") as folder:
        scene = Scene(settings.build, Path(folder).resolve(), QUICK if settings.quick else FULL)
        if rows := [row for row in COMPARISONS if row.name in wanted]:
            show_comparisons(scene, rows, not settings.no_rivals, score)
        if names := [name for name in FIGURES if name in wanted]:
            show_figures(scene, names, score)
    score.show()
    return int(score.failed)


if __name__ == "__main__":
    sys.exit(main())
