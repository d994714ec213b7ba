"""What is measured, and the target of each figure."""

import contextlib
import os
import re
import shutil
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator

from measure import Failure, Times, Worker, duration, once, race, ratio
from scene import Calls, Program, Scene, Way

OPEN = Calls("open {}/file")
STATIC_OPEN = Calls("open {}/file", static=True)
TRUE = Program(["true"], weight=15)
SHELL_LOOP = ["sh", "-ec", "i=0; while [ $((i += 1)) -le 150 ]; do cat {}/file; done"]
# "No more than" is 1.00, give or take what the measurement itself varies by.
LEVEL = 1.10


@dataclass(frozen=True)
class Comparison:
    """A row of the table in which every tool does the same work through a bind."""
    name: str
    title: str
    work: Calls | Program
    target: float
    prepare: Callable[[Scene], None] = lambda scene: None


COMPARISONS = [
    Comparison("outside", "open and close, outside the bind", Calls("open {else}/file"), 1.10),
    Comparison("open", "open and close", OPEN, 1.15),
    Comparison("stat", "stat", Calls("stat {}/file"), 1.25),
    Comparison("fopen", "fopen and fclose", Calls("fopen {}/file"), 1.40),
    Comparison("grep", "grep -r over a tree of headers",
               Program(["grep", "-r", "in_no_header", "{}/include"], status=1, weight=2), 1.25,
               Scene.copy_headers),
    Comparison("shell", "a shell starting 150 processes", Program(SHELL_LOOP, weight=3), 1.45),
    Comparison("python", "python3 importing five large modules",
               Program([sys.executable, "-Bc",
                        "import asyncio, email.policy, http.server, unittest, xml.dom.minidom; "
                        "assert asyncio.__file__.startswith('{}')"],
                       variables=["PYTHONPATH={}/python"], weight=4), 1.10, Scene.copy_python),
    Comparison("static", "open and close in a static program", STATIC_OPEN, 9),
]


@dataclass(frozen=True)
class Figure:
    title: str
    value: float
    target: float | None
    basis: str  # what the value was made from
    unit: str = ""  # none for a ratio


class Unavailable(Exception):
    """The row needs a tool that is not installed, or that does not work here."""


Figures = Iterator[Figure]


def timed(scene: Scene, entrants: list[tuple[Way, Calls | Program]]) -> list[Times]:
    effort = scene.effort
    work = entrants[0][1]
    starts, rounds = ((effort.starts, effort.rounds) if isinstance(work, Calls)
                      else (1, effort.runs * work.weight))
    # Threads and children would inherit the one processor.
    pinned = all(isinstance(work, Calls) and not work.words.startswith("threads")
                 for _, work in entrants)
    return race([scene.command(way, work) for way, work in entrants], starts, rounds, pinned)


def versus(scene: Scene, title: str, work: Calls | Program, way: Way, target: float | None,
           baseline: Way | None = None) -> Figure:
    ours, theirs = timed(scene, [(way, work), (baseline or scene.native, work)])
    basis = " against ".join(duration(statistics.median(times)) for times in (ours, theirs))
    return Figure(title, ratio(ours, theirs), target, basis)


def rival(scene: Scene, name: str) -> Way:
    if name not in scene.rivals:
        raise Unavailable(f"{name} is not installed")
    try:
        once(scene.command(scene.rivals[name], TRUE))
    except Failure as failure:
        raise Unavailable(f"{name} does not work here: {failure}") from failure
    return scene.rivals[name]


def calls_per_open(scene: Scene, way: Way) -> float:
    """Two runs of different lengths, so that the start-up cancels out."""
    log, totals = scene.folder / "calls", []
    traced = Way([*way.prefix, "strace", "-o", str(log)], way.inside)
    for count in 1000, 2000:
        once(scene.command(traced, OPEN), count)
        totals.append(log.read_bytes().count(b"\n"))
    return (totals[1] - totals[0]) / 1000


def system_calls(scene: Scene) -> Figures:
    rival(scene, "strace")
    native = calls_per_open(scene, scene.native)
    for title, way in ("through a bind", scene.bound()), ("with no mounts", scene.unbound()):
        ours = calls_per_open(scene, way)
        yield Figure(f"system calls for open and close {title}", ours / native, 1,
                     f"{ours:g} against {native:g}")


def library_alone(scene: Scene) -> Figures:
    yield versus(scene, "open and close through a bind, library alone", OPEN, scene.library, 1.15)


def stat_outside(scene: Scene) -> Figures:
    yield versus(scene, "stat outside the bind", Calls("stat {else}/file"), scene.bound(), 1.10)


def shell_with_locale(scene: Scene) -> Figures:
    yield versus(scene, "a shell starting 150 processes, in the locale C.UTF-8",
                 Program(SHELL_LOOP, variables=["LC_ALL=C.UTF-8"]), scene.bound(), 1.45)


def many_binds(scene: Scene) -> Figures:
    others = [word for number in range(999)
              for word in ("--bind", str(scene.host), f"{scene.virtual}{number}")]
    yield versus(scene, "open and close with 1,000 binds, against one", OPEN, scene.bound(*others),
                 1.10, baseline=scene.bound())


def dialects(scene: Scene) -> Figures:
    for name in "linux", "posix", "netbsd", "4.3bsd":
        yield versus(scene, f"open and close, no mounts, dialect {name}", OPEN,
                     scene.unbound("--dialect", name), 1.15 if name == "linux" else None)


def one_byte(scene: Scene) -> Figures:
    for call in "read", "write":
        yield versus(scene, f"{call} of one byte", Calls(call + " {}/twin"), scene.bound(), 1.05)


def idle_fault(scene: Scene) -> Figures:
    yield versus(scene, "open and close with a fault rule that does not match", OPEN,
                 scene.unbound("--fail", "EIO,path=*.never"), 1.15)


def overlay_read(scene: Scene) -> Figures:
    yield versus(scene, "open, read and close of an unchanged file under an overlay of /",
                 Calls("whole {}/file"), scene.overlaid("/"), 1.5)


def new_tree(scene: Scene, files: int) -> str:
    tree = scene.new_folder()
    once(scene.command(Way([], tree), Calls("make {}")), files)
    return tree


def overlay_start(scene: Scene) -> Figures:
    files = 100_000 // scene.effort.shrink
    tree = new_tree(scene, files)
    yield versus(scene, f"starting an overlay of {files:,} files, against one of none", TRUE,
                 scene.overlaid(tree), LEVEL, baseline=scene.overlaid(scene.new_folder()))
    shutil.rmtree(tree)


def layer_times(scene: Scene, changes: int) -> dict[str, float]:
    tree, layer = new_tree(scene, changes), f"{scene.new_folder()}/layer"
    way = Way(scene.unbound("--overlay", tree, layer).prefix, tree)
    once(scene.command(way, Calls("change {}")), changes)
    os.sync()
    times = {name: once(scene.command(scene.native, Program([scene.launcher, name, layer])))
             for name in ("diff", "commit")}
    if len(list(Path(tree).glob("*/*.new"))) != changes // 3:
        raise Failure("commit did not add the new files")
    shutil.rmtree(tree)
    return times


def diff_and_commit(scene: Scene) -> Figures:
    few, many = 10_000 // scene.effort.shrink, 100_000 // scene.effort.shrink
    small, large = layer_times(scene, few), layer_times(scene, many)
    for name in small:
        # Ten times the files outgrow caches; quadratic work would give 10.
        yield Figure(f"{name}, for each change, at {many:,} against {few:,}",
                     (large[name] / many) / (small[name] / few), 1.5,
                     f"{duration(large[name])} and {duration(small[name])} in all")


def start_up(scene: Scene) -> Figures:
    rival(scene, "bubblewrap")
    yield versus(scene, "openshim run true, against bubblewrap", TRUE, scene.unbound(), 0.7,
                 baseline=Way(["bwrap", "--dev-bind", "/", "/"], ""))


def kibibytes(pid: int, file: str, field: str) -> int:
    return int(re.findall(rf"^{field}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text(), re.M)[0])


def private_memory(scene: Scene) -> Figures:
    def used(way: Way) -> int:
        with Worker(scene.command(way, OPEN)) as worker:
            worker.time(10_000)
            return kibibytes(worker.pid, "smaps_rollup", "Anonymous")

    ours, native = used(scene.bound()), used(scene.native)
    yield Figure("private memory that the library adds", ours - native, 512,
                 f"{ours} against {native} KiB", "KiB")


def two_threads(scene: Scene) -> Figures:
    pair = Calls("threads {}/file {}/twin")
    times = timed(scene, [(way, work) for way in (scene.bound(), scene.native)
                          for work in (pair, OPEN)])
    ours, native = ratio(times[0], times[1]), ratio(times[2], times[3])
    yield Figure("slowdown of open when a second thread opens too", ours / native, LEVEL,
                 f"{ours:.2f} against {native:.2f}")


def launcher_usage(words: list[str]) -> tuple[int, int]:
    """Resident KiB and descriptors of all processes that have this command line."""
    wanted, memory, descriptors = b"".join(os.fsencode(word) + b"\0" for word in words), 0, 0
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            if (process / "cmdline").read_bytes() == wanted:
                memory += kibibytes(int(process.name), "status", "VmRSS")
                descriptors += len(os.listdir(process / "fd"))
    if not memory:
        raise Failure("found no process of the launcher")
    return memory, descriptors


def supervisor_growth(scene: Scene) -> Figures:
    for work, count, things in ((STATIC_OPEN, 1_000_000, "calls"),
                                (Calls("children {}/file", static=True), 10_000, "processes")):
        count //= scene.effort.shrink
        command = scene.command(scene.bound(), work)
        words = command[command.index(scene.launcher):]
        with Worker(command) as worker:
            worker.time(count // 4)  # fills the pools and tables, which are of fixed size
            before = launcher_usage(words)
            worker.time(count)
            after = launcher_usage(words)
        for what, old, new, slack, unit in (("memory", before[0], after[0], 256, "KiB"),
                                            ("descriptors", before[1], after[1], 2, "open")):
            yield Figure(f"growth of the supervisor's {what} over {count:,} {things}", new - old,
                         slack, f"from {old} to {new}", unit)


FIGURES: dict[str, Callable[[Scene], Figures]] = {
    "syscalls": system_calls,
    "alone": library_alone,
    "stat-outside": stat_outside,
    "locale": shell_with_locale,
    "binds": many_binds,
    "dialects": dialects,
    "bytes": one_byte,
    "fault": idle_fault,
    "overlay-read": overlay_read,
    "true": start_up,
    "memory": private_memory,
    "threads": two_threads,
    "supervisor": supervisor_growth,
    "overlay-start": overlay_start,
    "layer": diff_and_commit,
}
