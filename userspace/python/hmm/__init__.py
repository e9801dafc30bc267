# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Arrays and bytes between processes, without copies, through the hmm kernel module.

    with hmm.attach("frames") as heap:
        frame = heap.array((1080, 1920, 3), "uint8")
        frame[:] = 255
        heap.publish(frame)

    with hmm.attach("frames", read_only=True) as heap:
        heap.subscribe()
        for message in heap:
            print(message.array().mean())

A block lives for as long as any array or view of it does.  Nobody calls free.
"""
from ._core import HMM_VERSION
from ._heap import Heap, Stats, attach
from ._message import JobFailedError, Kind, Message

__all__ = ["Heap", "JobFailedError", "Kind", "Message", "Stats", "attach"]
__version__ = HMM_VERSION
del HMM_VERSION
