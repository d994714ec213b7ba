"""A fixture that runs a command under openshim and hands back its records."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

import pytest


@dataclass
class Run:
    process: "subprocess.CompletedProcess[str]"
    report: Path

    def records(self, kind: str) -> list[dict[str, Any]]:
        with self.report.open(encoding="utf-8") as lines:
            return [record for record in map(json.loads, lines) if record["type"] == kind]

    def assert_clean(self) -> None:
        if self.records("finding"):
            text = subprocess.check_output(["openshim", "report", self.report], text=True)
            pytest.fail(text, pytrace=False)


@pytest.fixture
def openshim(tmp_path: Path) -> Callable[..., Run]:
    def run(command: Sequence[str], options: Sequence[str] = ()) -> Run:
        report = tmp_path / "report.jsonl"
        process = subprocess.run(
            ["openshim", "run", "--quiet", "--report", report, *options, "--", *command],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )
        if process.returncode == 125:
            pytest.fail(process.stderr, pytrace=False)
        return Run(process, report)

    return run
