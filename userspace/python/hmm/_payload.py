# SPDX-License-Identifier: GPL-2.0 OR MIT
"""From what a program sends to a block."""
import functools
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from ._core import Block, Client

if TYPE_CHECKING:
    import array
    import mmap


class SupportsArray(Protocol):
    """A numpy array or scalar, or what can become one."""

    def __array__(self) -> Any: ...


Data: TypeAlias = "SupportsArray | bytes | bytearray | memoryview | array.array[Any] | mmap.mmap"


@functools.cache
def arrays() -> ModuleType:
    """The module _arrays.  numpy is optional, and slow to import."""
    from . import _arrays
    return _arrays


def _bytes_of(data: Any) -> memoryview:
    try:
        view = memoryview(data)
    except TypeError:
        raise TypeError(f"an array or a bytes-like object is required, not "
                        f"{type(data).__name__!r}: nothing is pickled") from None
    # In a struct's format, the names of fields stand between colons.
    if "O" in view.format and "O" in "".join(view.format.split(":")[::2]):
        raise TypeError("a buffer of objects cannot be shared")
    return view


def copy(client: Client, data: Any) -> Block:
    """A new block with the same contents as data."""
    if hasattr(data, "__array__"):
        block: Block = arrays().copy(client, data)
        return block
    view = _bytes_of(data)
    block = client.alloc(view.nbytes, b"")
    if view.nbytes:
        target = memoryview(block)  # type: ignore[arg-type]
        target[:] = view.cast("B") if view.c_contiguous else view.tobytes()
    return block
