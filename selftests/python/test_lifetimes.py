# SPDX-License-Identifier: GPL-2.0 OR MIT
"""No object shows a freed block, and no block outlives its last object."""
import os
import sys
from typing import Any

import numpy

import hmm
from case import PATIENCE, Case, KiB

SIZE = 8 * KiB


class Lifetimes(Case):
    def frame(self, value: int = 7) -> Any:
        frame = self.heap.array(SIZE, "u1")
        frame[:] = value
        return frame

    def assert_kept(self, views: list[Any]) -> None:
        """Takes the only reference to a view of the heap's only block."""
        self.assertEqual(1, self.live())
        self.churn()
        self.assertEqual(b"\7" * 100, bytes(views.pop())[-100:])
        self.assertEqual(0, self.live())

    def test_views_outlive_their_message(self) -> None:
        reader = self.reader()
        ways: list[Any] = [
            lambda m: m.array(), lambda m: m.array()[5::3], lambda m: m.data,
            lambda m: m.data[200:], lambda m: numpy.frombuffer(m.data, "u1"),
            lambda m: memoryview(m.array()), lambda m: numpy.ndarray(SIZE, "u1", m.data)]
        for way in ways:
            self.heap.publish(self.frame())
            self.assert_kept([way(reader.receive(0))])

    def test_views_outlive_their_publish_send_or_submit(self) -> None:
        reader, worker = self.reader(), self.worker()
        views = [self.frame()]
        self.heap.publish(views[0])
        reader.receive(0)
        self.assert_kept(views)

        views = [self.frame()]
        self.heap.send(worker.id, views[0])
        worker.receive(0)
        self.assert_kept(views)

        views = [self.frame()]
        self.heap.submit(views[0])
        worker.receive(0).reply()
        self.assert_kept(views)

    def test_a_view_outlives_a_publish_to_nobody(self) -> None:
        views = [self.heap.alloc(SIZE)]
        views[0][:] = b"\7" * SIZE
        self.assertEqual(0, self.heap.publish(views[0]))
        self.assert_kept(views)

    def test_a_jobs_array_outlives_its_reply(self) -> None:
        worker = self.worker()
        for in_place in False, True:
            self.heap.submit(self.frame())
            job = worker.receive(0)
            views = [job.array()]
            job.reply(views[0] if in_place else b"done")
            del job
            self.heap.receive(0)
            self.assert_kept(views)

    def test_views_outlive_their_heap(self) -> None:
        reader = self.reader()
        views = [self.frame()]
        self.heap.publish(views[0])
        views.append(reader.receive(0).array())
        reader.close()
        self.heap.close()
        del views[0]
        self.assert_kept(views)
        self.assertEqual(1, self.observer.stats().clients)

    def test_a_view_outlives_every_client(self) -> None:
        files = len(os.listdir("/proc/self/fd"))
        with hmm.attach(self.name + "2") as heap:
            frame = heap.array(SIZE, "u1")
        frame[:] = 3
        self.assertEqual(3 * SIZE, frame.sum())
        del frame
        self.assertEqual(files, len(os.listdir("/proc/self/fd")))

    def test_close_ends_the_client_though_it_has_arrays(self) -> None:
        other = self.worker()
        other.subscribe()
        kept, client = other.array(3), other.id
        self.heap.watch(client)
        self.heap.submit(b"job")
        job = other.receive(0)
        self.heap.send(client, b"unread")
        other.submit(b"cancelled")
        other.close()

        self.assertEqual(hmm.Kind.ENDED, self.heap.receive(0).kind)
        stats = self.heap.stats()
        self.assertEqual((0, 0, 1, 2), (stats.subscribers, stats.workers, stats.jobs, self.live()))
        self.assertRaises(ProcessLookupError, self.heap.send, client)
        self.heap.watch(client)
        self.assertEqual(hmm.Kind.ENDED, self.heap.receive(0).kind)
        self.assertEqual(2, self.worker().receive(0).attempt)
        self.assertEqual((b"job", 3), (job.data, kept.size))

    def test_a_dropped_handle_ends_though_it_has_arrays(self) -> None:
        other = hmm.attach(self.name)
        other.subscribe()
        kept = other.alloc(1)
        del other
        self.assertEqual((0, 1), (self.heap.publish(), len(kept)))

    def test_thousands_of_frames_leak_nothing(self) -> None:
        reader, worker = self.reader(), self.worker()

        def run(count: int) -> tuple[int, ...]:
            for number in range(count):
                frame = self.heap.array(64 * KiB, "u1")
                frame[-1] = number % 256
                self.heap.publish(frame, number)
                self.assertEqual(number % 256, reader.receive(PATIENCE).array()[-1])
                if number % 4 == 0:
                    self.heap.submit(b"job")
                    worker.receive(0).reply(b"answer")
                    self.heap.receive(0)
            return sys.getallocatedblocks(), self.heap.stats().committed

        before, after = run(100), run(3000)
        self.assertLess(after[0] - before[0], 200)
        self.assertLessEqual(after[1], before[1])
        self.assertEqual(0, self.live())
