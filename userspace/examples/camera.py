#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Publishes a hundred frames, without copying them, to whoever runs viewer.py."""
import time

import hmm

with hmm.attach("camera") as heap:
    for number in range(100):
        frame = heap.array((1080, 1920, 3), "uint8")
        frame[:] = number
        heap.publish(frame, tag=number)
        time.sleep(1 / 30)
