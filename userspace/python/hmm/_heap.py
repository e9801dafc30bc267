# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Attaching to a heap, and all that a handle can do."""
import operator
import os
import sys
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, SupportsIndex

from . import _core
from ._core import HMM_PUBLISH_ALL, HMM_PUBLISH_RETAIN
from ._loop import Loop, Turns
from ._message import Message
from ._payload import Data, arrays
from ._port import TO_SUBSCRIBERS, TO_WORKER, Port

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray


class Stats(NamedTuple):
    """A heap's counters.  The last two are of this handle alone."""
    limit: int
    committed: int
    keep: int
    live_blocks: int
    live_bytes: int
    allocs: int
    frees: int
    failed: int
    clients: int
    subscribers: int
    workers: int
    jobs: int
    waiting: int
    lost: int


def _within(name: str, value: SupportsIndex, least: int, most: int = sys.maxsize) -> int:
    number = operator.index(value)
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {number}")
    return number


def _client_id(client: int) -> int:
    return _within("a client's id", client, 1)


def _depth(depth: int | None) -> int | None:
    return None if depth is None else _within("depth", depth, 1, _core.HMM_DEPTH_MAX)


def _job(data: Data) -> Data:
    if data is None:
        raise TypeError('a job needs an array or bytes, if only b""')
    return data


class Heap:
    """One client of a heap, from attach().  Any number of threads and tasks may use it.

    Data is an array or a bytes-like object.  One from array() or alloc() is passed as it is, and
    must not be written afterwards; any other is copied once.  A tag is any number from 0 to
    2**64 - 1.  A timeout is in seconds, or None for ever; after TimeoutError, nothing is sent.
    """

    def __init__(self, name: str, client: _core.Client, depth: int | None) -> None:
        """Handles come from attach()."""
        self._name = name
        self._client = client
        self._port = Port(client)
        self._turns = Turns()
        if depth is not None:
            self._port.set_inbox(depth=depth)

    @property
    def id(self) -> int:
        """What others send to and watch; their messages from this client have it as sender."""
        return self._client.id()

    @property
    def closed(self) -> bool:
        """Whether it is closed, as it is in a forked child."""
        return self._client.closed

    def fileno(self) -> int:
        """A descriptor for select and the like, which is readable while a message waits."""
        return self._client.fileno()

    def stats(self) -> Stats:
        """The counters, as they are now."""
        return Stats(**self._client.counters())

    def alloc(self, size: int) -> memoryview:
        """So many writable bytes in the heap.  They are not cleared."""
        block: Any = self._client.alloc(_within("size", size, 0), b"")
        return memoryview(block)

    def array(self, shape: SupportsIndex | Sequence[SupportsIndex], dtype: "DTypeLike" = float,
              order: Literal["C", "F"] = "C") -> "NDArray[Any]":
        """As numpy.empty(), in the heap.  It becomes read-only when it has been passed on."""
        array: NDArray[Any] = arrays().new(self._client, shape, dtype, order)
        return array

    def subscribe(self, *, latest: bool = False, depth: int | None = None) -> None:
        """Receive what is published from now on, after the retained message if there is one.

        With latest, a new message pushes out the oldest, and no publisher ever waits for this
        reader.  depth is as for attach(); with latest, it is 1 unless it is given here.
        """
        if depth is None and latest:
            depth = 1
        flags = _core.HMM_INBOX_SUBSCRIBED | (_core.HMM_INBOX_LATEST if latest else 0)
        self._port.set_inbox(flags, _core.HMM_INBOX_LATEST, _depth(depth))

    def serve(self) -> None:
        """Become a worker: receive the heap's next job whenever no other message waits."""
        self._port.set_inbox(_core.HMM_INBOX_SERVES)

    def watch(self, client: int) -> None:
        """Receive one message of Kind.ENDED when the client with this id ends, or if it has."""
        if client == self.id:
            raise ValueError("a client cannot watch itself")
        self._client.watch(_client_id(client))

    def publish(self, data: "Data | None" = None, tag: int = 0, *, wait: bool = True,
                retain: bool = False, timeout: float | None = None) -> int:
        """Pass data to every subscriber, and return how many that is.

        It waits until all have room.  With wait=False, one that is full loses the message instead.
        With retain, the heap keeps it for later subscribers, in place of the last such message.
        """
        flags = (HMM_PUBLISH_ALL if wait else 0) | (HMM_PUBLISH_RETAIN if retain else 0)
        return self._port.post(data, tag, TO_SUBSCRIBERS, flags, None, timeout)

    def send(self, client: int, data: "Data | None" = None, tag: int = 0, *,
             timeout: float | None = None) -> None:
        """Pass data to the client with this id, once it has room.

        Raises ProcessLookupError if it has ended.
        """
        self._port.post(data, tag, _client_id(client), 0, None, timeout)

    def submit(self, data: Data, tag: int = 0, *, timeout: float | None = None) -> None:
        """Queue a job for any one worker.  It waits while depth of them are unanswered.

        Each job brings exactly one message: its answer, or one of Kind.FAILED.
        """
        self._port.post(_job(data), tag, TO_WORKER, 0, None, timeout)

    def receive(self, timeout: float | None = None) -> Message:
        """The next message.  Raises TimeoutError if none comes in time."""
        return self._port.receive(Message, timeout)

    async def publish_async(self, data: "Data | None" = None, tag: int = 0, *, wait: bool = True,
                            retain: bool = False, timeout: float | None = None) -> int:
        """As publish().  If it is cancelled, nothing is sent."""
        flags = (HMM_PUBLISH_ALL if wait else 0) | (HMM_PUBLISH_RETAIN if retain else 0)
        return await self._port.post_async(data, tag, TO_SUBSCRIBERS, flags, None, timeout)

    async def send_async(self, client: int, data: "Data | None" = None, tag: int = 0, *,
                         timeout: float | None = None) -> None:
        """As send().  If it is cancelled, nothing is sent."""
        await self._port.post_async(data, tag, _client_id(client), 0, None, timeout)

    async def submit_async(self, data: Data, tag: int = 0, *,
                           timeout: float | None = None) -> None:
        """As submit().  If it is cancelled, nothing is sent."""
        await self._port.post_async(_job(data), tag, TO_WORKER, 0, None, timeout)

    async def receive_async(self, timeout: float | None = None) -> Message:
        """As receive().  If it is cancelled, no message is lost."""
        return await self._port.receive_async(Message, timeout)

    def __iter__(self) -> Iterator[Message]:
        """Messages, until the heap is closed.  Each turn gives back the last one's job."""
        return Loop(self._port, self._turns)

    def __aiter__(self) -> AsyncIterator[Message]:
        """The same, for async for."""
        return Loop(self._port, self._turns)

    def close(self) -> None:
        """End this client, and wake whoever waits on it.  Its arrays and views stay valid."""
        self._client.close()
        self._port.sleepers.wake_all()

    def __enter__(self) -> "Heap":
        self.fileno()
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a handle cannot be pickled or copied: pass the heap's name, and attach")

    def __repr__(self) -> str:
        return f"<hmm.Heap {self._name!r}, {'closed' if self.closed else f'client {self.id}'}>"


def attach(name: "str | bytes | os.PathLike[str]", *, read_only: bool = False,
           limit: int | None = None, quota: int | None = None, keep: int | None = None,
           depth: int | None = None) -> Heap:
    """Join the heap that has this name, or create it.  It ends with its last client.

    name       a word, which stands for /dev/shm/hmm.NAME, or a path with a slash
    read_only  the client can only receive, and reply with a tag
    limit      the heap's most bytes, if this call creates it; otherwise 4 GiB
    quota      the most bytes that this client may have
    keep       so many unused bytes stay committed, so that a frame after a pause is quick
    depth      how many messages may wait for it, its unanswered jobs included; otherwise 16
    """
    limit = 0 if limit is None else _within("limit", limit, 1)
    quota = 0 if quota is None else _within("quota", quota, 1)
    depth = _depth(depth)
    if keep is not None:
        keep = _within("keep", keep, 0)
        if read_only or quota:
            raise ValueError("keep is for the whole heap, and so not for a client that is "
                             "read-only or has a quota")
    client = _core.attach(os.fsencode(name), read_only, limit, quota)
    if keep is not None:
        client.keep(keep)
    return Heap(os.fsdecode(name), client, depth)
