# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Deadlines, and waiting for a handle in asyncio."""
import contextlib
import select
import time
from collections.abc import Callable

from ._core import Client

FOREVER = (1 << 64) - 1


def deadline(timeout: float | None) -> int:
    """The time on the monotonic clock, in nanoseconds, at which timeout seconds are over."""
    if timeout is None:
        return FOREVER
    if not timeout >= 0:
        raise ValueError(f"a timeout is None, or 0 or more seconds, not {timeout!r}")
    return time.monotonic_ns() + int(timeout * 1e9) if timeout < 1e9 else FOREVER


def left(until: int) -> int:
    """The nanoseconds until then."""
    return until if until == FOREVER else max(until - time.monotonic_ns(), 0)


async def let_others_run() -> None:
    """Without this, a busy stream would keep every other task, and every time-out, waiting."""
    # Slow to import, and whoever awaits has done that.
    import asyncio

    await asyncio.sleep(0)


class Sleepers:
    """The tasks, of any event loops, that wait for one handle."""

    def __init__(self) -> None:
        self._wakers: set[Callable[[], object]] = set()

    async def sleep(self, client: Client, events: int, timeout_ns: int) -> None:
        """Wait for poll events, for the time-out or for wake_all().  This takes no message."""
        import asyncio

        loop = asyncio.get_running_loop()
        woken = asyncio.Event()

        def waker() -> None:
            loop.call_soon_threadsafe(woken.set)

        # A loop allows one reader for a descriptor, and a dup() would keep the client alive.
        with select.epoll() as poller, contextlib.ExitStack() as undo:
            self._wakers.add(waker)
            undo.callback(self._wakers.discard, waker)
            poller.register(client.fileno(), events)
            loop.add_reader(poller.fileno(), woken.set)
            undo.callback(loop.remove_reader, poller.fileno())
            if timeout_ns != FOREVER:
                undo.callback(loop.call_later(timeout_ns / 1e9, woken.set).cancel)
            await woken.wait()

    def wake_all(self) -> None:
        """Any thread may call this."""
        for waker in self._wakers.copy():
            with contextlib.suppress(RuntimeError):  # its loop is closed
                waker()
