"""Timing rivals in alternating batches, so that the machine's drift falls on all alike."""

import contextlib
import os
import random
import statistics
import subprocess
import tempfile
from dataclasses import dataclass

ENVIRONMENT = {"PATH": "/usr/bin:/bin", "LC_ALL": "C"}
EXIT_NOT_FOUND = 3
BATCH_NANOSECONDS = 5e6

Times = list[float]


class Failure(Exception):
    """A command did not do its work."""


class Missed(Failure):
    """It did not see the bind."""


@dataclass(frozen=True)
class Effort:
    starts: int  # a process's memory layout sways its speed, so each rival is started afresh
    rounds: int  # for each start
    runs: int  # of a whole program, which starts afresh anyway
    shrink: int  # divides the numbers of files, calls and processes in the rows about growth


FULL = Effort(starts=30, rounds=5, runs=20, shrink=1)
QUICK = Effort(starts=1, rounds=5, runs=1, shrink=100)


class Worker:
    """A running bench/workload."""

    def __init__(self, command: list[str]) -> None:
        self.pid = 0
        self.errors = tempfile.TemporaryFile("w+", errors="backslashreplace")
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        stderr=self.errors, env=ENVIRONMENT, bufsize=0)

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()
        self.errors.close()

    def time(self, count: int) -> float:
        """Nanoseconds for each of `count` operations."""
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.write(b"%d\n" % count)
        answer = self.process.stdout.readline()
        if not answer:
            status = self.process.wait()
            self.errors.seek(0)
            kind = Missed if status == EXIT_NOT_FOUND else Failure
            raise kind(f"status {status}: {self.errors.read(400).strip()}")
        took, self.pid = map(int, answer.split())
        return took / count

    def batch_size(self) -> int:
        """Warms up, and finds how many operations fill a batch."""
        count = 1
        self.time(count)
        while (each := self.time(count)) * count < BATCH_NANOSECONDS / 4:
            count *= 4
        return max(1, round(BATCH_NANOSECONDS / each))


def race(commands: list[list[str]], starts: int, rounds: int, pinned: bool) -> list[Times]:
    """For each command, the time of one operation in every round.

    A virtual machine's processors can differ in speed by 40%, so workers that are `pinned` all run
    on the same one, and move on together. Their tools' other processes run where they will.
    """
    processors = sorted(os.sched_getaffinity(0))
    times: list[Times] = [[] for _ in commands]
    shuffler = random.Random(0)
    for start in range(starts):
        with contextlib.ExitStack() as stack:
            workers = [stack.enter_context(Worker(command)) for command in commands]
            lanes = [(worker, worker.batch_size(), lane) for worker, lane in zip(workers, times)]
            for worker in workers if pinned else []:
                os.sched_setaffinity(worker.pid, {processors[start % len(processors)]})
            for _ in range(rounds):
                shuffler.shuffle(lanes)
                for worker, count, lane in lanes:
                    lane.append(worker.time(count))
    return times


def ratio(times: Times, baseline: Times) -> float:
    """The median, over the rounds, of the ratio within a round."""
    return statistics.median(one / other for one, other in zip(times, baseline))


def once(command: list[str], count: int = 1) -> float:
    """Nanoseconds for one batch of `count` operations in a new worker."""
    with Worker(command) as worker:
        return worker.time(count) * count


def duration(nanoseconds: float) -> str:
    for unit, size in ("s", 1e9), ("ms", 1e6):
        if nanoseconds >= size:
            return f"{nanoseconds / size:.3g} {unit}"
    return f"{nanoseconds / 1e3:.3g} us"
