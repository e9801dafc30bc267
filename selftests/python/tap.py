# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Runs the unittest cases of this folder, and reports in TAP."""
import faulthandler
import os
import sys
import time
import unittest
from collections.abc import Iterator

KSFT_SKIP = 4
HANG_SECONDS = 600


def cases(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from cases(test)
        else:
            yield test


def passes(number: int, test: unittest.TestCase) -> bool:
    result, start = unittest.TestResult(), time.monotonic()
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    test.run(result)
    faulthandler.cancel_dump_traceback_later()
    for case, trace in result.errors + result.failures:
        print(*(f"# {line}" for line in [case, *trace.splitlines()]), sep="\n")
    print(f"{'ok' if result.wasSuccessful() else 'not ok'} {number} {test.id()}",
          f"# {time.monotonic() - start:.1f} s", flush=True)
    return result.wasSuccessful()


def main() -> int:
    print("TAP version 13")
    if not os.access("/dev/hmm", os.W_OK):
        print("1..0 # SKIP /dev/hmm is absent, or not writable")
        return KSFT_SKIP
    # Threads that numpy's BLAS starts would only slow each process down.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    faulthandler.enable()
    found = cases(unittest.defaultTestLoader.discover(os.path.dirname(os.path.abspath(__file__))))
    tests = [test for test in found if any(word in test.id() for word in sys.argv[1:] or [""])]
    print(f"1..{len(tests)}", flush=True)
    return 0 if all([passes(*each) for each in enumerate(tests, 1)]) and tests else 1


if __name__ == "__main__":
    sys.exit(main())
