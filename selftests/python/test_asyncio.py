# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Awaiting, and cancelling it."""
import asyncio
import functools
import os
from collections.abc import Callable, Coroutine
from typing import Any

import hmm
from case import PATIENCE, Case


def in_a_loop(test: Callable[[Any], Coroutine[Any, Any, None]]) -> Callable[[Any], None]:
    @functools.wraps(test)
    def run(self: Case) -> None:
        asyncio.run(asyncio.wait_for(test(self), PATIENCE))
    return run


async def turns(count: int) -> None:
    for _ in range(count):
        await asyncio.sleep(0)


class Asyncio(Case):
    @in_a_loop
    async def test_a_full_inbox_is_awaited(self) -> None:
        reader, tags = self.reader(depth=2), []

        async def write(first: int) -> None:
            for tag in range(first, first + 20):
                await self.heap.publish_async(b"x", tag)

        writers = asyncio.gather(write(0), write(20), write(40))
        await asyncio.sleep(0.05)
        self.assertFalse(writers.done())
        async for message in reader:
            tags.append(message.tag)
            if len(tags) == 60:
                break
        await writers
        self.assertEqual(list(range(60)), sorted(tags))

    @in_a_loop
    async def test_a_cancelled_receive_loses_nothing(self) -> None:
        reader, files, cancelled = self.reader(), os.listdir("/proc/self/fd"), 0
        for tag in range(36):
            task = asyncio.create_task(reader.receive_async())
            await turns(tag // 6)
            self.heap.publish(b"x", tag)
            await turns(tag % 6)
            task.cancel()
            await asyncio.wait([task])
            cancelled += task.cancelled()
            self.assertEqual(tag, (reader.receive(0) if task.cancelled() else task.result()).tag)
        self.assertTrue(0 < cancelled < 36)
        self.assertEqual(files, os.listdir("/proc/self/fd"))

    @in_a_loop
    async def test_a_cancelled_send_sends_nothing(self) -> None:
        reader = self.reader(depth=1)
        for count in range(6):
            self.heap.publish()
            task = asyncio.create_task(self.heap.send_async(reader.id, b"x"))
            await turns(3)
            reader.receive(0)
            await turns(count)
            task.cancel()
            await asyncio.wait([task])
            if not task.cancelled():
                self.assertEqual(b"x", reader.receive(0).data)
            self.assert_empty(reader)

    @in_a_loop
    async def test_time_outs(self) -> None:
        self.reader(depth=1)
        self.heap.publish()
        for call in self.heap.receive_async, self.heap.publish_async:
            with self.assertRaises(TimeoutError):
                await call(timeout=0.02)

    @in_a_loop
    async def test_a_busy_stream_lets_other_tasks_run(self) -> None:
        reader = self.reader()
        self.heap.publish()
        with self.assertRaises(TimeoutError):
            async with asyncio.timeout(0.02):
                async for message in reader:
                    self.assertLess(message.tag, 10000)
                    self.heap.publish(tag=message.tag + 1)

    @in_a_loop
    async def test_jobs_and_close(self) -> None:
        worker = self.worker()

        async def serve() -> None:
            async for job in worker:
                if job.tag != 7:
                    await job.reply_async(job.data)

        servers = asyncio.gather(serve(), serve())
        for tag in range(40):
            await self.heap.submit_async(b"x", tag)
        answers = [await self.heap.receive_async() for _ in range(40)]
        self.assertEqual(list(range(40)), sorted(answer.tag for answer in answers))
        self.assertEqual([7], [m.tag for m in answers if m.kind is hmm.Kind.FAILED])
        waiting = asyncio.create_task(worker.receive_async())
        await turns(3)
        await asyncio.to_thread(worker.close)
        await servers
        with self.assertRaisesRegex(ValueError, "closed"):
            await waiting
