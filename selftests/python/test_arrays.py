# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Every kind of array arrives as it was, and is copied only if it is not in the heap."""
import array
import io
import subprocess
import sys
from typing import Any

import numpy

from case import PATIENCE, Case

POINT = [("x", "<f4"), ("y", ">i2", (2, 3))]
DTYPES: list[Any] = [
    "?", "i1", "<i2", ">i4", "i8", "u1", ">u8", "f2", "f4", ">f8", "g", "c8", "c16", "G",
    "M8[ns]", ">M8[25s]", "m8[D]", "S5", "U3", ">U2", "V7", POINT,
    [("inner", POINT, 2), ("name", "U2"), ("when", "M8[s]")],
    [(("a title", "a"), "i4")], [("größe", "u2"), ("名", "f8")],
    numpy.dtype([("a", "u1"), ("b", "f8")], align=True),
    {"names": ["a", "b"], "formats": ["u1", "u2"], "offsets": [2, 8], "itemsize": 16},
    [("a", numpy.dtype("i4", metadata={"unit": "m"}))], numpy.dtype("f4", metadata={"k": 1}),
    [(f"field_{i}_{'x' * 200}", "u1") for i in range(400)],
]


def filled(shape: tuple[int, ...], dtype: Any) -> Any:
    made = numpy.zeros(shape, dtype)
    for name in made.dtype.names or ():
        made[name] = filled(made[name].shape, made[name].dtype)
    if not made.dtype.names:
        made.reshape(-1).view("u1")[::4] = numpy.arange(made.nbytes)[::4] % 2
    return made


class Arrays(Case):
    def setUp(self) -> None:
        super().setUp()
        self.subscriber = self.reader()

    def passed(self, sent: Any, copies: int) -> Any:
        before = self.heap.stats().allocs
        self.assertEqual(1, self.heap.publish(sent))
        self.assertEqual(copies, self.heap.stats().allocs - before)
        message = self.subscriber.receive(0)
        got, sent = message.array(), numpy.asarray(sent)
        loaded = numpy.load(io.BytesIO(message.data), max_header_size=1 << 20)
        for other in got, loaded:
            self.assertEqual((sent.shape, sent.dtype), (other.shape, other.dtype))
            self.assertTrue(numpy.array_equal(sent, other))
        self.assertFalse(got.flags.writeable)
        self.assertTrue(got.flags.aligned)
        return got

    def test_every_dtype(self) -> None:
        for number, dtype in enumerate(DTYPES):
            with self.subTest(number):
                outside, inside = filled((3, 2), dtype), self.heap.array((3, 2), dtype)
                inside[...] = outside
                self.passed(outside, copies=1)
                self.passed(inside, copies=0)

    def test_strided(self) -> None:
        outside, inside = numpy.arange(36.).reshape(6, 6), self.heap.array((6, 6))
        inside[:] = outside
        for whole in outside, inside:
            for part in whole[::2, 1::3], whole[::-1], whole[:3], whole[3:], whole.T, whole.ravel():
                self.passed(part, copies=1)
        self.passed(inside.view("i8"), copies=1)
        self.passed(numpy.broadcast_to(inside[0], (6, 6)), copies=1)
        self.assertTrue(inside.flags.writeable)
        self.passed(inside[:], copies=0)
        self.assertFalse(inside.flags.writeable)

    def test_an_array_that_is_reshaped_in_place(self) -> None:
        inside = self.heap.array(6)
        inside[:] = range(6)
        inside.resize(2, 3)
        self.passed(inside, copies=1)

    def test_renaming_fields_affects_one_array(self) -> None:
        renamed = self.heap.array(1, [("a", "u1")])
        renamed.dtype.names = ("b",)
        self.passed(renamed, copies=1).dtype.names = ("c",)
        self.passed(numpy.zeros(1, [("b", "u1")]), copies=1)
        self.passed(self.heap.array(1, [("a", "u1")]), copies=0)

    def test_fortran_order(self) -> None:
        outside = numpy.asfortranarray(numpy.arange(24).reshape(2, 3, 4))
        inside = self.heap.array((2, 3, 4), int, "F")
        inside[:] = outside
        self.assertTrue(self.passed(outside, copies=1).flags.fnc)
        self.assertTrue(self.passed(inside, copies=0).flags.fnc)
        self.passed(self.heap.array((1, 4), "V1", "F"), copies=0)

    def test_empty_and_0d(self) -> None:
        for shape in (), (0,), (3, 0, 2):
            inside = self.heap.array(shape, "i4")
            inside[...] = 7
            self.passed(inside, copies=0)
            self.passed(numpy.full(shape, 7), copies=1)
        self.passed(numpy.zeros(3, []), copies=1)
        self.assertEqual(2.5, self.passed(numpy.float32(2.5), copies=1))

    def test_array_takes_what_numpy_empty_does(self) -> None:
        cases: list[Any] = [(3, "S"), (numpy.int8(2), "(2,3)f4"), ([1, 2], None),
                            (numpy.array([2, 2]), bool), (range(1, 3), "U")]
        for shape, dtype in cases:
            ours, theirs = self.heap.array(shape, dtype), numpy.empty(shape, dtype)
            self.assertEqual((theirs.shape, theirs.dtype), (ours.shape, ours.dtype))

    def test_a_passed_array_cannot_be_written(self) -> None:
        frame = self.heap.array(4, "u1")
        frame[:] = 1
        got = self.passed(frame, copies=0)
        self.assertRaises(ValueError, frame.fill, 2)
        self.assertRaises(ValueError, got.setflags, True)
        # A reader has the block, so the second message needs its own.
        self.passed(frame, copies=1)

    def test_a_received_array_can_be_passed_on(self) -> None:
        relay = self.attach()
        self.heap.send(relay.id, numpy.arange(5))
        self.heap, got = relay, relay.receive(0).array()
        self.passed(got, copies=0)

    def test_another_handles_array_is_copied(self) -> None:
        self.passed(self.attach().array(5, "V1"), copies=1)

    def test_bytes(self) -> None:
        block = self.heap.alloc(6)
        block[:] = b"abcdef"
        cases: list[Any] = [(b"", 1), (b"xyz", 1), (bytearray(b"q"), 1), (block[::2], 1),
                            (block[::-1], 1), (block[:2], 1), (array.array("d", [1.5]), 1),
                            (block, 0), (self.heap.alloc(0), 0)]
        for sent, copies in cases:
            before = self.heap.stats().allocs
            self.heap.publish(sent)
            self.assertEqual(copies, self.heap.stats().allocs - before)
            data = self.subscriber.receive(0).data
            self.assertEqual((bytes(sent), True), (bytes(data), data.readonly))

    def test_hmmctl_passes_npy_files(self) -> None:
        sent, path = numpy.arange(12.).reshape(3, 4), f"{self.folder}/x.npy"
        with open(path, "wb") as file, subprocess.Popen(
                ["hmmctl", "subscribe", self.name, "--count", "1"], stdout=file,
                stderr=subprocess.DEVNULL):
            self.until(lambda: self.heap.stats().subscribers == 2)
            self.heap.publish(sent)
        self.assertEqual(sent.tolist(), numpy.load(path).tolist())
        numpy.save(path, -sent)
        with open(path, "rb") as saved:
            subprocess.run(["hmmctl", "publish", self.name], stdin=saved, check=True)
        self.assertEqual([66, -66], [self.subscriber.receive(0).array().sum() for _ in "ab"])

    def test_bytes_need_no_numpy(self) -> None:
        program = ("import sys; sys.modules['numpy'] = None; import hmm\n"
                   "heap = hmm.attach(sys.argv[1])\n"
                   "heap.publish(b'a'); heap.publish(heap.alloc(2))")
        subprocess.run([sys.executable, "-S", "-c", program, self.name], check=True)
        self.assertEqual([1, 2], [len(self.subscriber.receive(PATIENCE).data) for _ in "ab"])
