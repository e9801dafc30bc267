# SPDX-License-Identifier: GPL-2.0 OR MIT
"""What a client receives."""
import enum
from typing import TYPE_CHECKING, Any, NoReturn

from ._core import Received
from ._payload import Data, arrays

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Kind(enum.Enum):
    """What a message is.  Only a client that serves, submits or watches gets any but PLAIN."""
    PLAIN = 0
    JOB = 1
    ANSWER = 2
    FAILED = 3
    ENDED = 4


_KINDS = tuple(Kind)
_FAILED = Kind.FAILED.value


class JobFailedError(OSError):
    """Raised in place of the contents of an answer that never came.

    Its attribute job is a message with the job's own contents, as the last worker left them.
    """
    job: "Message"


class Message(Received):
    """A block with a tag, or only a tag: from Heap.receive(), or from a loop over a heap.

    A job that has no reply goes back to the queue at the end of a "with job:", when the loop
    that yielded it goes on, when the heap is closed, or when nothing refers to it any more.
    """
    __slots__ = ("__weakref__",)

    @property
    def kind(self) -> Kind:
        """What it is."""
        return _KINDS[self._kind]

    def _raise_failure(self) -> NoReturn:
        error = JobFailedError(f"the job with tag {self.tag} has failed: three workers ended, or "
                               "gave it back, without a reply; see their errors")
        error.job = self._as_plain()
        try:
            raise error
        finally:
            del error  # or this frame and the error would keep each other, and the block

    @property
    def data(self) -> memoryview:
        """Its bytes, read-only, where they lie in the heap."""
        if self._kind == _FAILED:
            self._raise_failure()
        block: Any = self._block
        return memoryview(b"" if block is None else block).toreadonly()

    def array(self) -> "NDArray[Any]":
        """Its array, where it lies in the heap.  Only a job's can be written.

        Raises ValueError if it has no array, and JobFailedError if its kind is FAILED.
        """
        if self._kind == _FAILED:
            self._raise_failure()
        if (block := self._block) is None:
            raise ValueError("the message is only a tag, and has no array")
        array: NDArray[Any] = arrays().view(block)
        return array

    def reply(self, data: "Data | None" = None, tag: int | None = None, *,
              timeout: float | None = None) -> None:
        """Send data, or only a tag, to its sender.  The tag is this message's unless given.

        To a job, this is the answer: it never waits, and is dropped if the submitter has ended.
        Otherwise it is as Heap.send().
        """
        self._port.post(data, self.tag if tag is None else tag, self.sender, 0, self._block,
                        timeout)

    async def reply_async(self, data: "Data | None" = None, tag: int | None = None, *,
                          timeout: float | None = None) -> None:
        """As reply()."""
        await self._port.post_async(data, self.tag if tag is None else tag, self.sender, 0,
                                    self._block, timeout)

    def __enter__(self) -> "Message":
        return self

    def __exit__(self, *error: object) -> None:
        if self._block is not None:
            self._block.give_back()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a message cannot be pickled or copied: pass its array() or its tag")

    def __repr__(self) -> str:
        size = 0 if self._block is None else len(self._block)
        return f"<hmm.Message {self.kind.name} tag={self.tag} sender={self.sender}, {size} bytes>"
