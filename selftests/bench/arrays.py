#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A one-way stream of numpy arrays between two processes, through hmm and through its peers.

Four are in flight, and one byte of each page is written and read.  Each figure is the CPU time of
both processes for one array, after a warm-up.
"""
import multiprocessing
import os
import signal
import time
import traceback
from collections.abc import Callable
from multiprocessing.shared_memory import SharedMemory
from typing import Any

import numpy

import hmm

IN_FLIGHT = 4
PAGE = 4096
SIZES = {"64K": 64 << 10, "8M": 8 << 20}

context = multiprocessing.get_context("fork")


def write(array: Any, number: int) -> None:
    array[::PAGE] = number & 255


def read(array: Any, number: int) -> None:
    if array[::PAGE].max() != number & 255:
        raise RuntimeError(f"array {number} has not arrived as it was sent")


class Hmm:
    """A new array each time.  The inbox holds the writer back."""

    def __init__(self, size: int) -> None:
        self.size = size

    def start(self, reader: bool) -> None:
        self.heap = hmm.attach("bench-arrays", read_only=reader)
        if reader:
            self.heap.subscribe(depth=IN_FLIGHT)

    def put(self, number: int) -> None:
        array = self.heap.array(self.size, "uint8")
        write(array, number)
        self.heap.publish(array)

    def get(self, number: int) -> None:
        read(self.heap.receive().array(), number)

    def stop(self) -> None:
        self.heap.close()


class Ring:
    """Fixed slots, whose arrays are made once.  A queue names the full ones."""

    def __init__(self, size: int) -> None:
        self.memory = SharedMemory(create=True, size=IN_FLIGHT * size)
        self.slots = list(numpy.ndarray((IN_FLIGHT, size), "uint8", self.memory.buf))
        self.full, self.free = context.SimpleQueue(), context.Semaphore(IN_FLIGHT)

    def start(self, reader: bool) -> None:
        pass

    def put(self, number: int) -> None:
        self.free.acquire()
        index = number % IN_FLIGHT
        write(self.slots[index], number)
        self.full.put(index)

    def get(self, number: int) -> None:
        index = self.full.get()
        read(self.slots[index], number)
        self.free.release()

    def stop(self) -> None:
        self.memory.unlink()


class Queue:
    """A new array each time, which is pickled."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.queue = context.Queue(IN_FLIGHT)

    def start(self, reader: bool) -> None:
        pass

    def put(self, number: int) -> None:
        array = numpy.empty(self.size, "uint8")
        write(array, number)
        self.queue.put(array)

    def get(self, number: int) -> None:
        read(self.queue.get(), number)

    def stop(self) -> None:
        self.queue.close()


Way = Hmm | Ring | Queue


def run(step: Callable[[int], None], count: int, barrier: Any) -> int:
    """The CPU time of count steps, after as many that do not count."""
    for _ in range(2):
        barrier.wait()
        start = time.process_time_ns()
        for number in range(count):
            step(number)
        barrier.wait()
    return time.process_time_ns() - start


def measure(way: Way, count: int) -> float:
    barrier, result = context.Barrier(2), context.SimpleQueue()

    def reader() -> None:
        way.start(reader=True)
        try:
            result.put(run(way.get, count, barrier))
        except Exception:
            # The writer would wait for ever.
            traceback.print_exc()
            os.kill(os.getppid(), signal.SIGTERM)

    child = context.Process(target=reader)
    child.start()
    way.start(reader=False)
    spent = run(way.put, count, barrier) + result.get()
    child.join()
    way.stop()
    return float(spent / count)


def main() -> None:
    ways: dict[type[Way], int] = {Hmm: 1000, Ring: 1000, Queue: 20}
    for way, count in ways.items():
        for name, size in SIZES.items():
            print(f"python-{way.__name__.lower()}:{name}\t{measure(way(size), count):.3f}\t"
                  "instructions an array", flush=True)


if __name__ == "__main__":
    main()
