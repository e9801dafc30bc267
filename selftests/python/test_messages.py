# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Publishing, sending and watching; full inboxes; threads; signals."""
import errno
import os
import select
import signal
import threading
import time
from collections.abc import Callable

import hmm
from case import PATIENCE, Case, MiB


class Messages(Case):
    def test_send_and_reply(self) -> None:
        server = self.attach()
        self.heap.send(server.id, b"ping", tag=2**64 - 1)
        self.assertEqual([server], select.select([server, self.heap], [], [], 0)[0])
        request = server.receive(0)
        self.assertEqual((hmm.Kind.PLAIN, self.heap.id, 0, 0),
                         (request.kind, request.sender, request.lost, request.attempt))
        request.reply(b"pong")
        request.reply(tag=0)
        replies = [self.heap.receive(0) for _ in "ab"]
        self.assertEqual([(b"pong", 2**64 - 1), (b"", 0)], [(m.data, m.tag) for m in replies])

    def test_a_read_only_client_replies_with_a_tag(self) -> None:
        reader = self.reader()
        self.heap.publish(b"frame", 5)
        message = reader.receive(0)
        self.assertRaisesRegex(PermissionError, "read-only", message.reply, b"no")
        message.reply()
        self.assertEqual((5, 1, b"frame"), (self.heap.receive(0).tag, self.live(), message.data))

    def test_latest_and_lost(self) -> None:
        reader = self.reader(latest=True)
        for tag in range(40):
            self.heap.publish(b"x", tag, timeout=0)
        message = reader.receive(0)
        self.assertEqual((39, 39, 39), (message.tag, message.lost, reader.stats().lost))
        self.assert_empty(reader)

    def test_retain(self) -> None:
        self.heap.publish(b"state", retain=True)
        self.assertEqual(b"state", self.reader().receive(0).data)
        self.heap.publish(retain=True)

    def test_a_full_inbox_times_out_skips_or_waits(self) -> None:
        reader, frame = self.reader(depth=1), self.heap.array(1)
        self.heap.publish(tag=1)
        start = time.monotonic()
        self.assertRaises(TimeoutError, self.heap.publish, frame, timeout=0.05)
        self.assertGreaterEqual(time.monotonic() - start, 0.05)
        self.assertRaises(TimeoutError, self.heap.send, reader.id, b"x", timeout=0)
        self.assertEqual((True, 1), (frame.flags.writeable, self.live()))
        self.assertEqual(0, self.heap.publish(b"x", wait=False))

        waiting = self.thread(self.heap.publish, frame, 2)
        self.assertRaises(TimeoutError, waiting.result, 0.1)
        self.assertEqual([1, 2], [reader.receive(PATIENCE).tag for _ in "ab"])
        self.assertEqual(1, waiting.result(PATIENCE))

    def test_receive_times_out(self) -> None:
        start = time.monotonic()
        self.assertRaises(TimeoutError, self.heap.receive, 0.05)
        self.assertGreaterEqual(time.monotonic() - start, 0.05)

    def test_watch(self) -> None:
        other = self.attach()
        client = other.id
        self.heap.watch(client)
        other.send(self.heap.id, tag=1)
        other.close()
        got = [(m.kind, m.sender) for m in (self.heap.receive(0), self.heap.receive(0))]
        self.assertEqual([(hmm.Kind.PLAIN, client), (hmm.Kind.ENDED, client)], got)

    def test_limit_quota_and_keep(self) -> None:
        self.assertEqual(4 << 30, self.heap.stats().limit)
        self.assertEqual(8 * MiB, self.attach(keep=8 * MiB).stats().keep)
        for limit, options, code in ((MiB + 1, {}, errno.ENOMEM),
                                     (8 << 30, {"quota": MiB}, errno.EDQUOT)):
            with hmm.attach(self.name + "2", limit=limit, **options) as heap:
                self.assertEqual((limit, 1000), (heap.stats().limit, len(heap.alloc(1000))))
                with self.assertRaises(OSError) as caught:
                    heap.alloc(2 * MiB)
                self.assertEqual(code, caught.exception.errno)

    def test_many_threads_use_one_handle(self) -> None:
        reader = self.reader(depth=2)

        def write(first: int) -> None:
            for tag in range(first, first + 100):
                frame = self.heap.array(10, int)
                frame[:] = tag
                self.heap.publish(frame, tag)

        def read() -> list[int]:
            return [m.array()[9] for m in (reader.receive(PATIENCE) for _ in range(100))]

        readers = [self.thread(read) for _ in range(4)]
        for writer in [self.thread(write, first) for first in range(0, 400, 100)]:
            writer.result(PATIENCE)
        self.assertEqual(list(range(400)), sorted(sum((r.result(PATIENCE) for r in readers), [])))

    def test_close_wakes_other_threads(self) -> None:
        full = self.reader(depth=1)
        self.heap.publish()
        loop = self.thread(list, self.heap)
        calls = [self.thread(self.heap.receive), self.thread(self.heap.send, full.id, b"x")]
        self.assertRaises(TimeoutError, loop.result, 0.3)
        self.heap.close()
        self.assertEqual([], loop.result(PATIENCE))
        while calls:
            self.assertRaisesRegex(ValueError, "closed", calls.pop().result, PATIENCE)

    def interrupt(self, number: int, call: Callable[[], object]) -> None:
        timer = threading.Timer(0.3, os.kill, (os.getpid(), number))
        try:
            timer.start()
            call()
        finally:
            timer.join()

    def test_ctrl_c_ends_every_wait(self) -> None:
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))
        reader = self.reader(depth=1)
        self.heap.publish(tag=1)
        for _ in range(16):
            self.heap.submit(b"")
        for call in (self.heap.receive, lambda: list(self.heap), lambda: self.heap.publish(b"x"),
                     lambda: self.heap.receive(PATIENCE), lambda: self.heap.submit(b"x")):
            self.assertRaises(KeyboardInterrupt, self.interrupt, signal.SIGINT, call)
        self.assertEqual((1, 16), (reader.receive(0).tag, self.live()))
        self.assert_empty(reader)

    def test_a_handler_that_returns_does_not_end_a_wait(self) -> None:
        seen = []
        self.addCleanup(signal.signal, signal.SIGUSR1,
                        signal.signal(signal.SIGUSR1, lambda *_: seen.append(1)))
        start = time.monotonic()
        self.assertRaises(TimeoutError, self.interrupt, signal.SIGUSR1,
                          lambda: self.heap.receive(0.6))
        self.assertEqual((True, [1]), (time.monotonic() - start >= 0.6, seen))


class SmallHeap(Case):
    limit = 8 * MiB

    def test_a_reader_that_hoards_is_told_and_loses_nothing(self) -> None:
        reader, hoard = self.reader(), []
        with self.assertRaisesRegex(OSError, "holds too much"):
            for tag in range(7):
                self.heap.publish(self.heap.alloc(MiB), tag, wait=False)
                hoard.append(reader.receive(0))
        hoard.clear()
        self.assertEqual(tag, reader.receive(0).tag)
