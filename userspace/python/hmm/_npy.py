# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The header of numpy's .npy format.  Only a program that uses arrays imports this.

Any client can write any header, and numpy trusts a dtype's description: some make it divide by
zero, and some give fields outside their item.  So it sees only what has been checked here.
"""
import ast
import functools
import math
import re
import sys
from typing import Any, NamedTuple

import numpy

MAGIC = b"\x93NUMPY"
ALIGNMENT = 64
HEADER_MAX = 1 << 18
ITEM_MAX = (1 << 31) - 1
# By major version: the bytes of the text's length, and its encoding.
VERSIONS = {1: (2, "latin1"), 2: (4, "latin1"), 3: (4, "utf8")}
SCALAR = re.compile(r"[<>|=]?(?:([biufcSUV])([0-9]{1,10})"
                    r"|[mM]8(?:\[(?:[1-9][0-9]{0,8})?[a-zA-Z]{1,2}\])?)")


class Layout(NamedTuple):
    """An array's header, and what it says.  core/array.c reads these by position."""
    header: bytes
    shape: tuple[int, ...]
    dtype: "numpy.dtype[Any]"
    fortran: bool
    nbytes: int
    has_fields: bool


def _shape(shape: object) -> tuple[int, ...]:
    if not isinstance(shape, tuple) or not all(type(n) is int and n >= 0 for n in shape):
        raise ValueError("a shape is not a tuple of sizes")
    # Sizes beside a 0 must not overflow either.
    if len(shape) > 64 or math.prod(n or 1 for n in shape) > sys.maxsize:
        raise ValueError("a shape is too large")
    return shape


def _item_size(descr: object) -> int:
    """The bytes of an item, worked out in integers that cannot overflow."""
    if isinstance(descr, list):
        size = 0
        for _, inner, *shape in descr:
            count = math.prod(_shape(*shape)) if shape else 1
            size += max(count * _item_size(inner), count if count > ITEM_MAX else 0)
    elif isinstance(descr, tuple):
        inner, shape = descr
        size = _item_size([("", inner, shape)])
    elif isinstance(descr, str) and (match := SCALAR.fullmatch(descr)):
        size = int(match[2] or 8) * (4 if match[1] == "U" else 1)
    else:
        raise ValueError("its dtype is not one of plain data")
    if size > ITEM_MAX:
        raise ValueError("its dtype is too large")
    return size


@functools.lru_cache(maxsize=64)
def _parse(header: bytes) -> Layout:
    width, encoding = VERSIONS[header[6]]
    fields = ast.literal_eval(header[8 + width:].decode(encoding))
    if not isinstance(fields, dict) or fields.keys() != {"descr", "fortran_order", "shape"}:
        raise ValueError("it lacks a key, or has another")
    if not isinstance(fields["fortran_order"], bool) or isinstance(fields["descr"], tuple):
        raise ValueError("a value is of the wrong type")
    shape, size = _shape(fields["shape"]), _item_size(fields["descr"])
    dtype = numpy.lib.format.descr_to_dtype(fields["descr"])  # type: ignore[no-untyped-call]
    if dtype.itemsize != size:
        raise ValueError("its dtype has no fixed size")
    nbytes = size * math.prod(shape)
    if nbytes > sys.maxsize:
        raise ValueError("it claims more bytes than can be addressed")
    return Layout(header, shape, dtype, fields["fortran_order"], nbytes, dtype.names is not None)


def read(data: memoryview) -> Layout:
    """The layout that data begins with.  Each byte is read once, since it may change."""
    start = bytes(data[:12])
    if len(start) < 12 or start[:6] != MAGIC or start[6] not in VERSIONS:
        raise ValueError("the message is not an array: its bytes are in .data")
    width = VERSIONS[start[6]][0]
    end = 8 + width + int.from_bytes(start[8:8 + width], "little")
    if not 12 <= end <= min(len(data), HEADER_MAX):
        raise ValueError(f"the array's header claims {end} bytes, in a message of {len(data)}")
    try:
        return _parse(start + bytes(data[12:end]))
    except (ValueError, TypeError, LookupError, ArithmeticError, SyntaxError, RecursionError,
            MemoryError, Warning) as error:
        raise ValueError(f"the array's header is not valid: {error}") from None


def _frame(text: str) -> bytes:
    for version in (1, 2) if text.isascii() else (3,):
        width, encoding = VERSIONS[version]
        body = text.encode(encoding)
        body += b" " * (-(8 + width + len(body) + 1) % ALIGNMENT) + b"\n"
        if len(body) < 1 << 8 * width:
            break
    return MAGIC + bytes((version, 0)) + len(body).to_bytes(width, "little") + body


def _without_metadata(descr: Any) -> Any:
    if isinstance(descr, list):
        return [(name, _without_metadata(inner), *shape) for name, inner, *shape in descr]
    if isinstance(descr, tuple):
        inner, extra = _without_metadata(descr[0]), descr[1]
        return inner if isinstance(extra, dict) else (inner, extra)
    return descr


@functools.lru_cache(maxsize=256)
def describe(shape: tuple[int, ...], dtype: "numpy.dtype[Any]", fortran: bool) -> Layout:
    """The layout of such an array; it is one that read() accepts."""
    if dtype.hasobject:
        raise TypeError(f"an array of {dtype} refers to objects of this process, and cannot be "
                        "shared: convert it with astype()")
    try:
        descr = _without_metadata(dtype.descr) if dtype.names is not None else dtype.str
        header = _frame(repr({"descr": descr, "fortran_order": fortran, "shape": shape}))
        layout = read(memoryview(header))
        if layout.dtype == dtype:
            return layout
    except ValueError:
        pass
    raise TypeError(f"the .npy format cannot describe the dtype {dtype}: convert the array "
                    "with astype()")
