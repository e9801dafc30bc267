# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Bad input raises what Python's users expect, and changes nothing."""
import ctypes
import random
import subprocess
import sys
import warnings
from typing import Any

import numpy

import hmm
from case import Case


def npy(text: str, data: bytes = b"") -> bytes:
    return b"\x93NUMPY\2\0" + len(text).to_bytes(4, "little") + text.encode() + data


def header(descr: object, shape: object = (1,), size: int = 8) -> bytes:
    return npy(repr({"descr": descr, "fortran_order": False, "shape": shape}), bytes(size))


GOOD = header("<f8")
LIES = [
    b"", b"text", b"\x93NUMPY", b"\x93NUMPY\x09\0" + GOOD[8:], b"\x93NUMPY\1\0\0\0abcd",
    b"\x93NUMPY\2\0\xff\xff\xff\xff{}", b"\x93NUMPY\3\0\2\0\0\0\xff\xff", GOOD[:-1], GOOD + b"x",
    GOOD[:20], npy("{}"), npy("[1]"), npy("{[]: 1}"), npy("\0"), npy("__import__('os').abort()"),
    npy("(" * 5000), npy("-" * 20000 + "1"), npy("1" + "+1" * 20000), npy("9" * 5000),
    GOOD.replace(b"False", b"'yes'"),
    header("<f8", (2,)), header("<f8", (-1,)), header("<f8", (-1, -1)), header("<f8", 1),
    header("<f8", (1.0,)), header("<f8", (2**61 + 1,)), header("<f8", (2**70, 0), 0),
    header("<f8", (1,) * 65), header("|O"), header([("a", "O")]), header("<f7"), header(None),
    header("T"), header("S-1"), header("<U1073741826"), header("<M8[s/0]"), header("<M8[0s]"),
    header("<m8[xx]"), header("i4,i4"), header(("<f4", (2,))), header([("a",)]), header(["ab"]),
    header([("a", "S-100"), ("b", "S108")]), header([("a", "<f8", (-1,))]),
    header([("a", "V2147483647"), ("b", "V2147483647"), ("c", "V10")]),
    header([("a", "<f8", (2**29 + 1,))]), header([("a", "<f4"), ("a", "<f4")]),
    header({"names": ["a"], "formats": ["f8"], "offsets": [4096]}),
]


class Errors(Case):
    def refuses(self, error: type[Exception], call: Any, *args: Any, **options: Any) -> None:
        before = self.observer.stats()
        with self.subTest(call=call.__name__, args=args, options=options):
            self.assertRaises(error, call, *args, **options)
            after = self.observer.stats()
            self.assertEqual(before, after._replace(
                allocs=before.allocs, frees=before.frees, failed=before.failed,
                committed=before.committed))

    def test_a_closed_handle(self) -> None:
        heap = self.heap
        heap.send(heap.id, b"x")
        message = heap.receive(0)
        heap.close()
        heap.close()
        for call in (heap.receive, heap.publish, heap.subscribe, heap.serve, heap.stats,
                     heap.fileno, heap.__iter__, heap.__aiter__, heap.__enter__, message.reply):
            self.refuses(ValueError, call)
        for other in heap.array, heap.alloc, heap.send, heap.watch:
            self.refuses(ValueError, other, 1)
        self.refuses(ValueError, heap.submit, b"x")
        self.assertIn("closed", repr(heap))

    def test_what_cannot_be_shared(self) -> None:
        self.reader()
        overlapping = {"names": ["a", "b"], "formats": ["i4", "i4"], "offsets": [0, 2]}
        for data in ("text", 5, [1, 2], numpy.array([{}]), numpy.zeros(1, [("a", "O")]),
                     numpy.ma.array([1], mask=[1]), (ctypes.py_object * 1)(),
                     memoryview(numpy.zeros(1, [("a", "O")])), numpy.zeros(1, overlapping)):
            self.refuses(TypeError, self.heap.publish, data)
        self.refuses(TypeError, self.heap.submit, None)
        self.refuses(TypeError, self.heap.array, 1, object)

    def test_bad_shapes(self) -> None:
        for shape in -1, (2, -2), (-1, -1), 2**63, (2**32, 2**32), (2**70, 0), (1,) * 100:
            self.refuses(ValueError, self.heap.array, shape)
        self.heap.array((2,))
        for other in 1.5, (2.0,), "3", None:
            self.refuses(TypeError, self.heap.array, other)
        self.refuses(ValueError, self.heap.array, 1, order="K")
        self.refuses(OSError, self.heap.array, 2**50)
        self.refuses(ValueError, self.heap.alloc, -1)
        self.refuses(ValueError, self.heap.alloc, 2**64)

    def test_bad_numbers(self) -> None:
        self.reader()
        for tag in -1, 2**64:
            self.refuses(OverflowError, self.heap.publish, b"x", tag)
        self.refuses(TypeError, self.heap.publish, b"x", "tag")
        for timeout in -1, float("nan"):
            self.refuses(ValueError, self.heap.receive, timeout)
        for client in 0, -1, 2**64 - 1:
            self.refuses(ValueError, self.heap.send, client)
        self.refuses(ProcessLookupError, self.heap.send, 2**60, b"x")
        self.refuses(ValueError, self.heap.watch, self.heap.id)
        for depth in 0, 65537:
            self.refuses(ValueError, self.heap.subscribe, depth=depth)

    def test_a_read_only_handle(self) -> None:
        reader = self.reader()
        self.refuses(PermissionError, reader.array, 1)
        self.refuses(PermissionError, reader.publish)
        self.refuses(PermissionError, reader.submit, b"x")

    def test_attach(self) -> None:
        self.refuses(NotADirectoryError, hmm.attach, f"{self.folder}/no/heap")
        self.refuses(OSError, hmm.attach, "")
        self.refuses(ValueError, hmm.attach, "a\0b")
        self.refuses(TypeError, hmm.attach, None)
        for limit in -1, 0, 1, 2**50:
            self.refuses(ValueError, hmm.attach, self.name + "2", limit=limit)
        self.refuses(ValueError, hmm.attach, self.name, read_only=True, keep=1)

    def test_attach_without_the_module(self) -> None:
        script = 'mount -t tmpfs none /dev && exec "$0" -S -c "import hmm; hmm.attach(\'x\')"'
        run = subprocess.run(["unshare", "--mount", "sh", "-c", script, sys.executable],
                             capture_output=True, text=True)
        self.assertRegex(run.stderr, "FileNotFoundError: .*modprobe hmm")

    def received(self, data: bytes | None) -> hmm.Message:
        self.heap.send(self.heap.id, data)
        return self.heap.receive(0)

    def test_a_message_that_is_no_array(self) -> None:
        self.assertRaises(ValueError, self.received(None).array)
        for lie in LIES:
            # The last good header is remembered, and must not vouch for this one.
            self.assertEqual([0], self.received(GOOD).array().tolist())
            with self.subTest(lie[:100]):
                message = self.received(lie)
                self.assertRaises(ValueError, message.array)
                self.assertEqual(lie, message.data)

    def test_damaged_headers(self) -> None:
        dice, accepted = random.Random(1), 0
        whole = header([("a", "<i2", (2, 1)), ("b", [("c", "<M8[5s]"), ("d", "|S4")])], (2,), 32)
        self.enterContext(warnings.catch_warnings(action="ignore"))
        for _ in range(500):
            damaged = bytearray(whole)
            damaged[dice.randrange(len(whole) - 32)] = dice.choice(b"0129-,()[]'OUVS/\\ \0\xff")
            try:
                array = self.received(bytes(damaged)).array()
            except ValueError:
                continue
            accepted += 1
            self.assertEqual(bytes(32), array.tobytes())
        self.assertTrue(0 < accepted < 250)
