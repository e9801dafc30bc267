# SPDX-License-Identifier: GPL-2.0 OR MIT
"""From arrays to blocks and back.  Only a program that uses arrays imports this."""
import functools
import importlib
import math
import operator
import sys
from typing import Any

import numpy
from numpy.typing import NDArray

from . import _core, _npy
from ._core import Block, Client

# Where numpy's own import_array() finds its functions.
_CORE = "numpy.core" if numpy.__version__.startswith("1.") else "numpy._core"
_core.use_numpy(importlib.import_module(f"{_CORE}._multiarray_umath")._ARRAY_API)

# A stream's header seldom changes, so the last one is tried first.
_last = _npy.describe((), numpy.dtype("u1"), False)


@functools.lru_cache(maxsize=256, typed=True)
def _plan(dtype: Any, order: str, *sizes: Any) -> _npy.Layout:
    shape = tuple(map(operator.index, sizes))
    if any(size < 0 for size in shape):
        raise ValueError(f"negative dimensions are not allowed: {shape}")
    if order not in ("C", "F"):
        raise ValueError(f"order must be 'C' or 'F', not {order!r}")
    # As numpy does, make "S" one byte long, and add a subarray's dimensions to the array's.
    item = numpy.empty(0, dtype)
    shape += item.shape[1:]
    if math.prod(size or 1 for size in shape) * (item.itemsize or 1) > sys.maxsize:
        raise ValueError(f"an array of shape {shape} is too big")
    numpy.empty((0,) * len(shape))  # raises if there are too many dimensions
    return _npy.describe(shape, item.dtype, order == "F")


def new(client: Client, shape: Any, dtype: Any, order: str) -> NDArray[Any]:
    """An array in a block of its own."""
    try:
        layout = _plan(dtype, order, *shape) if type(shape) is tuple else _plan(dtype, order, shape)
    except TypeError:  # one of them may only be in a form that cannot be cached, such as a list
        layout = None
    if layout is None:
        sizes = shape if numpy.ndim(shape) else [shape]
        layout = _plan(numpy.dtype(dtype), order, *map(operator.index, sizes))
    array: NDArray[Any] = client.alloc(layout.nbytes, layout.header).array(layout)
    return array


def view(block: Block) -> NDArray[Any]:
    """The array that a block holds."""
    global _last
    array: NDArray[Any] | None = block.array(_last)
    if array is None:
        _last = layout = _npy.read(memoryview(block))  # type: ignore[arg-type]
        array = block.array(layout)
        if array is None:
            raise ValueError(f"the array's header claims {layout.nbytes} bytes of data, and the "
                             f"message has {len(block) - len(layout.header)}")
    return array


def copy(client: Client, data: Any) -> Block:
    """A new block with an array, or with whatever numpy makes one of."""
    if type(data) is not numpy.ndarray and isinstance(data, numpy.ma.MaskedArray):
        raise TypeError("a masked array would lose its mask: send its filled(), or both parts")
    array = numpy.asarray(data)
    layout = _npy.describe(array.shape, array.dtype, array.flags.fnc)
    block = client.alloc(layout.nbytes, layout.header)
    if layout.nbytes:
        block.array(layout)[...] = array
    return block
