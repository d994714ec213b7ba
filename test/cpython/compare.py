"""Runs CPython's tests natively, in a bind and in an overlay, and compares them test by test.

Exits 1 if a test ends differently and docs/cpython.md does not say why.
"""

import argparse
import contextlib
import json
import os
import re
import runpy
import shlex
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
MARK: str = runpy.run_path(str(HERE / "record.py"))["MARK"]
QUICK = ["test_os", "test_posix", "test_shutil", "test_tempfile", "test_glob", "test_pathlib",
         "test_fileio", "test_fcntl"]
MODULES = ["test_subprocess", *QUICK]
WAYS = ["bind", "overlay"]
VIRTUAL = "/openshim-cpython/bound"
TIME_LIMIT = 600


@dataclass
class Outcome:
    word: str
    detail: str = ""


Outcomes = dict[str, Outcome]
ABSENT = Outcome("did not run")


def command_for(way: str, folder: Path, settings: argparse.Namespace) -> tuple[list[str], str]:
    """What goes before python3, and the name that the tests know their folder by."""
    home = str(folder / "home")
    if way == "native":
        return [], home
    # The tests misuse descriptors on purpose, so their findings are of no interest.
    run = [settings.openshim, "run", "--quiet", *shlex.split(settings.options)]
    if way == "bind":
        return [*run, "--bind", home, VIRTUAL, "--chdir", f"{VIRTUAL}/work", "--"], VIRTUAL
    return [*run, "--overlay", "/", str(folder / "layer"), "--"], home


def run_in(folder: Path, command: list[str]) -> tuple[int, str]:
    environment = {"PATH": "/usr/bin:/bin", "LC_ALL": "C.UTF-8", "TMPDIR": str(folder)}
    with open(folder / "output", "ab") as output:
        process = subprocess.Popen(command, cwd=folder / "home/work", env=environment,
                                   stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                   start_new_session=True, umask=0o022)
    try:
        process.wait(TIME_LIMIT)
    except subprocess.TimeoutExpired:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return process.wait(), (folder / "output").read_text(errors="backslashreplace")


def read_outcomes(output: str) -> Outcomes:
    outcomes: Outcomes = {}
    for line in output.splitlines():
        if line.startswith(MARK):
            name, word, detail = json.loads(line.removeprefix(MARK))
            if outcomes.get(name, ABSENT).word != "failed":
                outcomes[name] = Outcome(word, detail)
    return outcomes


def run_module(module: str, way: str, settings: argparse.Namespace) -> Outcomes:
    with tempfile.TemporaryDirectory(prefix="openshim-cpython-") as name:
        folder = Path(name).resolve()
        folder.chmod(0o755)
        for part in "work", "tmp":
            (folder / "home" / part).mkdir(parents=True)
        prefix, home = command_for(way, folder, settings)
        status, output = run_in(folder, [*prefix, "env", f"HOME={home}", f"TMPDIR={home}/tmp",
                                         sys.executable, "-B", str(HERE / "record.py"), module])
    outcomes = read_outcomes(output)
    if status != 0 or not outcomes:
        rest = [line for line in output.splitlines() if line and not line.startswith(MARK)]
        outcomes[module] = Outcome("unfinished", "\n".join([f"status {status}", *rest[-20:]]))
    return outcomes


def explained() -> set[tuple[str, str]]:
    """The rows of the manual's table of differences, as (test, way)."""
    rows = re.findall(r"^\| `(test_\w+\.[\w.]+)` \| ([^|]+) \|",
                      (HERE / "cpython.md").read_text(), re.MULTILINE)
    return {(name, way) for name, ways in rows for way in WAYS if way in ways}


def show_differences(way: str, native: Outcomes, other: Outcomes) -> tuple[int, int]:
    """Returns how many there are, and how many of them the manual does not explain."""
    known, total, unexplained = explained(), 0, 0
    for name in sorted(native.keys() | other.keys()):
        expected, got = native.get(name, ABSENT), other.get(name, ABSENT)
        if expected.word == got.word != "unfinished":
            continue
        total += 1
        note = " (see docs/cpython.md)" if (name, way) in known else ""
        print(f"{name}: native {expected.word}, {way} {got.word}{note}")
        if not note:
            unexplained += 1
            for line in (got.detail or expected.detail).splitlines():
                print(f"    {line.encode(errors='backslashreplace').decode()}")
    return total, unexplained


def compare(results: dict[tuple[str, str], Outcomes], modules: list[str]) -> int:
    """Prints the differences, then the totals. Returns how many are unexplained."""
    columns = ["passed", "skipped", "failed"]
    table: dict[str, list[int]] = {}
    unexplained = 0
    for module in modules:
        native = results[module, "native"]
        words = Counter(outcome.word for outcome in native.values())
        table[module] = [len(native), *(words[column] for column in columns)]
        for way in WAYS:
            total, new = show_differences(way, native, results[module, way])
            table[module].append(total)
            unexplained += new
    table["all"] = [sum(column) for column in zip(*table.values())]
    width = max(map(len, table))
    print(f"{'':{width + 9}}{'natively':^27}{'differences':>18}")
    print(" " * width + "".join(f"{title:>9}" for title in ["tests", *columns, *WAYS]))
    for label, cells in table.items():
        print(f"{label:{width}}" + "".join(f"{cell:>9}" for cell in cells))
    print(f"{unexplained} unexplained")
    return unexplained


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="test/cpython/run.sh", description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="NAME",
                        help="a module, class or test, such as test_os.ChownFileTests")
    parser.add_argument("--quick", action="store_true", help="leave out test_subprocess")
    parser.add_argument("--options", default="", metavar="WORDS",
                        help="more for `openshim run`, as in --options=--no-supervisor")
    parser.add_argument("--openshim", required=True, metavar="FILE",
                        help="another launcher than the one just built")
    return parser.parse_args()


def main() -> int:
    settings = parse_arguments()
    modules = settings.modules or (QUICK if settings.quick else MODULES)
    jobs = [(module, way) for module in modules for way in ["native", *WAYS]]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(jobs, pool.map(lambda job: run_module(job[0], job[1], settings), jobs)))
    return 1 if compare(results, modules) else 0


if __name__ == "__main__":
    sys.exit(main())
