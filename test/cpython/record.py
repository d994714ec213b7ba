"""Runs one module of CPython's tests, printing a marked line of JSON for each outcome."""

import json
import os
import sys
import traceback
import unittest
from typing import Any, Iterator

MARK = "openshim-outcome "
NETWORK_CASES = ("test.test_os.TestSendfile.",)


def record(name: str, outcome: str, detail: str = "") -> None:
    # Written at once and past sys.stdout, which tests replace, so that a crash loses nothing.
    fields = [name.removeprefix("test."), outcome, detail]
    os.write(1, f"\n{MARK}{json.dumps(fields)}\n".encode())


def describe(error: Any) -> str:
    return "".join(traceback.format_exception(*error))


class Recorder(unittest.TestResult):
    def startTest(self, test: unittest.TestCase) -> None:
        record(test.id(), "unfinished")

    def addSuccess(self, test: unittest.TestCase) -> None:
        record(test.id(), "passed")

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        record(getattr(test, "test_case", test).id(), "skipped", reason)

    def addFailure(self, test: unittest.TestCase, err: Any) -> None:
        record(test.id(), "failed", describe(err))

    addError = addFailure

    def addSubTest(self, test: unittest.TestCase, subtest: unittest.TestCase, err: Any) -> None:
        if err:
            record(test.id(), "failed", f"{subtest}\n{describe(err)}")

    def addExpectedFailure(self, test: unittest.TestCase, err: Any) -> None:
        record(test.id(), "passed")

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        record(test.id(), "failed", "it was expected to fail")


def cases(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for item in suite:
        if isinstance(item, unittest.TestSuite):
            yield from cases(item)
        elif not item.id().startswith(NETWORK_CASES):
            yield item


def main(name: str) -> None:
    loader = unittest.TestLoader()
    try:
        suite = unittest.TestSuite(cases(loader.loadTestsFromName(f"test.{name}")))
    except unittest.SkipTest as reason:
        record(f"test.{name}", "skipped", str(reason))
        return
    if loader.errors:
        sys.exit(f"cannot load {name}: {loader.errors[0]}")
    suite.run(Recorder())


if __name__ == "__main__":
    main(sys.argv[1])
