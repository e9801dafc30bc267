# SPDX-License-Identifier: GPL-2.0 OR MIT
"""From arrays to blocks and back.  Only a program that uses arrays imports this."""
import functools
import math
import operator
import sys
from typing import Any

import numpy
from numpy import ndarray

from . import _npy
from ._core import Block, Client

Array = ndarray[Any, Any]

# A stream's header seldom changes, so the last one is tried first.
_last = _npy.describe((), numpy.dtype("u1"), False)


@functools.lru_cache(maxsize=256)
def _plan(dtype: "numpy.dtype[Any]", fortran: bool, *shape: int) -> _npy.Layout:
    if any(size < 0 for size in shape):
        raise ValueError(f"negative dimensions are not allowed: {shape}")
    # As numpy does, make "S" one byte long, and add a subarray's dimensions to the array's.
    item = numpy.empty(0, dtype)
    shape += item.shape[1:]
    if math.prod(size or 1 for size in shape) * (item.itemsize or 1) > sys.maxsize:
        raise ValueError(f"an array of shape {shape} is too big")
    numpy.empty((0,) * len(shape))  # raises if there are too many dimensions
    return _npy.describe(shape, item.dtype, fortran)


def _over(block: Any, layout: _npy.Layout) -> Array:
    header, shape, dtype, order, _ = layout
    return ndarray(shape, dtype, block, len(header), None, order)


def new(client: Client, shape: Any, dtype: Any, order: str) -> Array:
    """An array in a block of its own."""
    if order not in ("C", "F"):
        raise ValueError(f"order must be 'C' or 'F', not {order!r}")
    if type(shape) is int or not isinstance(shape, (tuple, list)) and not numpy.ndim(shape):
        shape = (shape,)
    layout = _plan(numpy.dtype(dtype), order == "F", *map(operator.index, shape))
    return _over(client.alloc(layout.nbytes, layout.header), layout)


def view(block: Block) -> Array:
    """The array that a block holds."""
    global _last
    layout = _last
    if not block.starts_with(layout.header):
        _last = layout = _npy.read(memoryview(block))  # type: ignore[arg-type]
    if len(layout.header) + layout.nbytes != len(block):
        raise ValueError(f"the array's header claims {layout.nbytes} bytes of data, and the "
                         f"message has {len(block) - len(layout.header)}")
    return _over(block, layout)


def _is_masked(data: object) -> bool:
    return isinstance(data, numpy.ma.MaskedArray)


def block_of(array: object) -> Block | None:
    """The block that holds exactly this array, if there is one."""
    if not isinstance(array, ndarray) or type(array) is not ndarray and _is_masked(array):
        return None
    block: Any = array.base
    while isinstance(block, ndarray):
        block = block.base
    if type(block) is not Block:
        return None
    # A contiguous view with all of a block's data can only begin where that does.
    flags = array.flags
    if flags.c_contiguous and _holds(block, _npy.describe(array.shape, array.dtype, False)):
        return block
    if flags.f_contiguous and _holds(block, _npy.describe(array.shape, array.dtype, True)):
        return block
    return None


def _holds(block: Block, layout: _npy.Layout) -> bool:
    return block.starts_with(layout.header) and len(block) == len(layout.header) + layout.nbytes


def copy(client: Client, data: Any) -> Block:
    """A new block with an array, or with whatever numpy makes one of."""
    if _is_masked(data):
        raise TypeError("a masked array would lose its mask: send its filled(), or both parts")
    array = numpy.asarray(data)
    layout = _npy.describe(array.shape, array.dtype, array.flags.fnc)
    block = client.alloc(layout.nbytes, layout.header)
    if layout.nbytes:
        _over(block, layout)[...] = array
    return block
