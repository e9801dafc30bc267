# SPDX-License-Identifier: GPL-2.0 OR MIT
"""What the tests share."""
import gc
import multiprocessing
import tempfile
import time
import unittest
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import hmm

# For what must happen, on however slow a machine.
PATIENCE = 120
KiB, MiB = 1 << 10, 1 << 20


class Case(unittest.TestCase):
    """Each test has a heap of its own, and must leave no block in it."""
    limit: int | None = None

    def setUp(self) -> None:
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.name = f"{self.folder}/heap"
        self.observer = self.enterContext(hmm.attach(self.name, limit=self.limit))
        self.addCleanup(self.assert_no_leak)
        self.heap = self.attach()

    def assert_no_leak(self) -> None:
        if self.live():
            gc.collect()
        self.assertEqual(0, self.live())

    def attach(self, **options: Any) -> hmm.Heap:
        return self.enterContext(hmm.attach(self.name, **options))

    def reader(self, **options: Any) -> hmm.Heap:
        heap = self.attach(read_only=True)
        heap.subscribe(**options)
        return heap

    def worker(self, **options: Any) -> hmm.Heap:
        heap = self.attach(**options)
        heap.serve()
        return heap

    def live(self) -> int:
        return self.observer.stats().live_blocks

    def churn(self, size: int = 8 * KiB) -> None:
        """Write over whatever has been freed."""
        blocks = [self.observer.alloc(size) for _ in range(8)]
        for block in blocks:
            block[:] = b"\xee" * size

    def until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    def assert_empty(self, heap: hmm.Heap) -> None:
        self.assertRaises(TimeoutError, heap.receive, 0)

    def thread(self, call: Callable[..., Any], *args: Any) -> "Future[Any]":
        pool = ThreadPoolExecutor(1)
        future = pool.submit(call, *args)
        pool.shutdown(wait=False)
        return future

    def process(self, call: Callable[..., None], *args: Any, method: str = "fork") -> Any:
        context: Any = multiprocessing.get_context(method)
        child = context.Process(target=call, args=args)
        child.start()
        self.addCleanup(child.join)
        self.addCleanup(child.kill)
        return child

    def assert_ends(self, child: Any, status: int = 0) -> None:
        child.join(PATIENCE)
        self.assertEqual(status, child.exitcode)
