# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A client's inbox, and sending and receiving with a deadline."""
import errno
import select
import threading
from typing import Any

from . import _core, _payload
from ._core import Block, Client
from ._waiting import Sleepers, deadline, left, let_others_run

TO_SUBSCRIBERS = (1 << 64) - 1
TO_WORKER = (1 << 64) - 2

# What Client.post() returns in place of a count.
NO_ROOM = -1
NEEDS_COPY = -2

# Some senders must look again without being woken: a submitter, since an answer's arrival frees
# no place, and a task, since another's refusal withholds POLLOUT from the whole handle.
FIRST_PAUSE_NS = 1_000_000
LONGEST_PAUSE_NS = 50_000_000

Received = tuple[int, Block | None, int, int, int]


def _no_room(to: int) -> TimeoutError:
    if to == TO_WORKER:
        return TimeoutError(errno.ETIMEDOUT, "too many jobs are out, and this one is not "
                            "submitted: start a worker, or receive the answers")
    return TimeoutError(errno.ETIMEDOUT, "an inbox is full, and nothing is sent: wait longer, "
                        "or have its reader receive")


def _no_message() -> TimeoutError:
    return TimeoutError(errno.ETIMEDOUT, "no message has come")


class Port:
    """What a heap and its messages share."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.flags = 0
        self.sleepers = Sleepers()
        self._depth = _core.HMM_DEPTH_DEFAULT
        # Places beyond the depth, for answers that have come and have yet to be received.
        self._extra = 0
        self._lock = threading.RLock()

    def __del__(self) -> None:
        # Arrays may keep the client, but nobody can receive for it any more.
        self.client.close()

    def set_inbox(self, add: int = 0, remove: int = 0, depth: int | None = None,
                  extra: int | None = None) -> None:
        """Change some of the inbox's settings."""
        self.client.fileno()  # in a forked child, raises before a lock that may be taken
        with self._lock:
            flags = self.flags & ~remove | add
            depth = self._depth if depth is None else depth
            extra = self._extra if extra is None else extra
            self.client.set_inbox(min(depth + extra, _core.HMM_DEPTH_MAX), flags)
            self.flags, self._depth, self._extra = flags, depth, extra

    def _make_room_for_answers(self) -> bool:
        """Let only unanswered jobs hold up a submit, or one thread would wait for itself."""
        waiting = self.client.counters()["waiting"]
        if waiting <= self._extra:
            return False
        self.set_inbox(extra=waiting)
        return True

    def _try(self, data: Any, copy: Block | None, tag: int, to: int, flags: int,
             request: Block | None, timeout_ns: int) -> tuple[int, Block | None]:
        """One attempt.  Returns its outcome, and the copy of data if one has been made."""
        client = self.client
        if data is None:
            return client.post(None, tag, to, flags, request, timeout_ns), None
        if copy is None:
            block = _payload.find(data)
            if block is not None:
                reached = client.post(block, tag, to, flags, request, timeout_ns)
                # A write would now change what its readers see.
                if reached >= 0 and hasattr(data, "setflags"):
                    data.setflags(False)
                if reached != NEEDS_COPY:
                    return reached, None
                timeout_ns = 0
            copy = _payload.copy(client, data)
        return client.post(copy, tag, to, flags, request, timeout_ns), copy

    def post(self, data: Any, tag: int, to: int, flags: int, request: Block | None,
             timeout: float | None) -> int:
        """Send, publish, submit or reply, and return how many it has reached."""
        until, copy, pause = deadline(timeout), None, FIRST_PAUSE_NS
        wait = 0 if to == TO_WORKER else left(until)
        while True:
            reached, copy = self._try(data, copy, tag, to, flags, request, wait)
            if reached >= 0:
                return reached
            if to == TO_WORKER and self._make_room_for_answers():
                wait, pause = 0, FIRST_PAUSE_NS
                continue
            wait = left(until)
            if not wait:
                raise _no_room(to)
            if to == TO_WORKER:
                wait, pause = min(wait, pause), min(2 * pause, LONGEST_PAUSE_NS)

    async def post_async(self, data: Any, tag: int, to: int, flags: int, request: Block | None,
                         timeout: float | None) -> int:
        """The same.  If it is cancelled, nothing is sent."""
        await let_others_run()
        until, copy, pause = deadline(timeout), None, FIRST_PAUSE_NS
        while True:
            reached, copy = self._try(data, copy, tag, to, flags, request, 0)
            if reached >= 0:
                return reached
            if to == TO_WORKER and self._make_room_for_answers():
                pause = FIRST_PAUSE_NS
                continue
            wait = left(until)
            if not wait:
                raise _no_room(to)
            await self.sleepers.sleep(self.client, select.EPOLLOUT, min(wait, pause))
            pause = min(2 * pause, LONGEST_PAUSE_NS)

    def _take_back_a_place(self) -> None:
        self.set_inbox(extra=max(self._extra - 1, 0))

    def receive(self, timeout: float | None) -> Received:
        """The next message."""
        until = deadline(timeout)
        if self._extra:
            self._take_back_a_place()
        while (received := self.client.receive(left(until))) is None:
            if not left(until):
                raise _no_message()
        return received

    async def receive_async(self, timeout: float | None) -> Received:
        """The same.  Nothing is awaited once it has been taken, so cancelling loses none."""
        await let_others_run()
        until = deadline(timeout)
        if self._extra:
            self._take_back_a_place()
        while (received := self.client.receive(0)) is None:
            if not (wait := left(until)):
                raise _no_message()
            await self.sleepers.sleep(self.client, select.EPOLLIN, wait)
        return received
