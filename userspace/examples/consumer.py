#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Prints the frames that producer.c publishes, reading each where it lies in the heap."""
import errno
import sys
from ctypes import CDLL, Structure, byref, c_char, c_char_p, c_uint64, c_void_p

HMM_FILE_READ_ONLY = 1
HMM_INBOX_SUBSCRIBED = 1


class Message(Structure):
    _fields_ = [(name, c_uint64) for name in ("offset", "length", "tag", "sender", "lost")]


hmm = CDLL("libhmm.so.1")
hmm.hmm_base.restype = c_void_p
hmm.hmm_strerror.restype = c_char_p


def must(ret: int) -> None:
    if ret < 0:
        sys.exit(hmm.hmm_strerror(ret).decode())


heap, message = c_void_p(), Message()
must(hmm.hmm_attach(b"frames", None, HMM_FILE_READ_ONLY, c_uint64(0), byref(heap)))
must(hmm.hmm_set_inbox(heap, 0, HMM_INBOX_SUBSCRIBED))
while True:
    ret = hmm.hmm_receive(heap, -1, byref(message))
    if ret == -errno.EINTR:
        continue
    must(ret)
    payload = (c_char * message.length).from_address(hmm.hmm_base(heap) + message.offset)
    # The view must not outlive the block: leaving the "with" makes it unusable.
    with memoryview(payload).cast("B").toreadonly() as frame:
        print(str(frame, "utf-8"), flush=True)
    must(hmm.hmm_free(heap, c_uint64(message.offset)))
