# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A client's inbox, and sending and receiving with a deadline."""
import errno
import select
import threading
from typing import Any, TypeVar

from . import _core, _payload
from ._core import Block, Client
from ._waiting import FOREVER, Sleepers, deadline, left, let_others_run

TO_SUBSCRIBERS = (1 << 64) - 1
TO_WORKER = (1 << 64) - 2

# What Client.post() returns in place of a count.
NO_ROOM = -1
NEEDS_COPY = -2

# Some senders must look again without being woken: a submitter, since an answer's arrival frees
# no place, and a task, since another's refusal withholds POLLOUT from the whole handle.
FIRST_PAUSE_NS = 1_000_000
LONGEST_PAUSE_NS = 50_000_000

R = TypeVar("R", bound=_core.Received)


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

    def post(self, data: Any, tag: int, to: int, flags: int, request: Block | None,
             timeout: float | None) -> int:
        """Send, publish, submit or reply, and return how many it has reached."""
        until = wait = FOREVER
        if timeout is not None:
            until, wait = deadline(timeout), 0
        if to == TO_WORKER:
            wait = 0
        pause = FIRST_PAUSE_NS
        while (reached := self.client.post(data, tag, to, flags, request, wait)) < 0:
            if reached == NEEDS_COPY:
                data, wait = _payload.copy(self.client, data), 0
            elif to == TO_WORKER and self._make_room_for_answers():
                wait, pause = 0, FIRST_PAUSE_NS
            elif not (wait := left(until)):
                raise _no_room(to)
            elif to == TO_WORKER:
                wait, pause = min(wait, pause), min(2 * pause, LONGEST_PAUSE_NS)
        return reached

    async def post_async(self, data: Any, tag: int, to: int, flags: int, request: Block | None,
                         timeout: float | None) -> int:
        """The same.  If it is cancelled, nothing is sent."""
        until, pause = deadline(timeout), FIRST_PAUSE_NS
        await let_others_run()
        while (reached := self.client.post(data, tag, to, flags, request, 0)) < 0:
            if reached == NEEDS_COPY:
                data = _payload.copy(self.client, data)
            elif to == TO_WORKER and self._make_room_for_answers():
                pause = FIRST_PAUSE_NS
            elif not (wait := left(until)):
                raise _no_room(to)
            else:
                await self.sleepers.sleep(self.client, select.EPOLLOUT, min(wait, pause))
                pause = min(2 * pause, LONGEST_PAUSE_NS)
        return reached

    def _take_back_a_place(self) -> None:
        self.set_inbox(extra=max(self._extra - 1, 0))

    def receive(self, type: type[R], timeout: float | None) -> R:
        """The next message, as an object of that type."""
        until = wait = FOREVER
        if timeout is not None:
            until = deadline(timeout)
            wait = left(until)
        if self._extra:
            self._take_back_a_place()
        while (received := self.client.receive(type, self, wait)) is None:
            if not (wait := left(until)):
                raise _no_message()
        return received

    async def receive_async(self, type: type[R], timeout: float | None) -> R:
        """The same.  Nothing is awaited once it has been taken, so cancelling loses none."""
        await let_others_run()
        until = deadline(timeout)
        if self._extra:
            self._take_back_a_place()
        while (received := self.client.receive(type, self, 0)) is None:
            if not (wait := left(until)):
                raise _no_message()
            await self.sleepers.sleep(self.client, select.EPOLLIN, wait)
        return received
