# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Looping over a heap's messages.

While a loop waits, its variable still has the last job.  If that had no reply, it would be kept
from the other workers, and its submitter would wait for ever.  So each turn gives it back.
"""
import os
import sys
import threading
import weakref
from typing import Any

from ._core import HMM_INBOX_SERVES
from ._message import Message
from ._port import Port

# The last job of each thread or task, so that a loop begun again after an exception knows it too.
Turns = weakref.WeakKeyDictionary[Any, weakref.ref[Message]]


class Loop:
    """An iterator, for both for and async for."""

    def __init__(self, port: Port, turns: Turns) -> None:
        port.client.fileno()  # raises if the heap is closed
        self._port = port
        self._turns = turns
        self._pid = os.getpid()
        self._last: weakref.ref[Message] | None = None

    def _give_back(self, taker: object) -> None:
        for last in self._last, self._turns.pop(taker, None):
            if last and (job := last()):
                job.__exit__()
        self._last = None

    def _has_ended(self) -> bool:
        """Closing ends a loop, but a forked child that goes on with its parent's is told."""
        return self._port.client.closed and self._pid == os.getpid()

    def __iter__(self) -> "Loop":
        return self

    def __next__(self) -> Message:
        port = self._port
        if port.flags & HMM_INBOX_SERVES:
            self._give_back(threading.current_thread())
        try:
            message = port.receive(Message, None)
        except ValueError:
            if self._has_ended():
                raise StopIteration from None
            raise
        if message.attempt:
            self._last = self._turns[threading.current_thread()] = weakref.ref(message)
        return message

    def __aiter__(self) -> "Loop":
        return self

    async def __anext__(self) -> Message:
        task = sys.modules["asyncio"].current_task()
        self._give_back(task)
        try:
            message = await self._port.receive_async(Message, None)
        except ValueError:
            if self._has_ended():
                raise StopAsyncIteration from None
            raise
        if message.attempt:
            self._last = self._turns[task] = weakref.ref(message)
        return message
