#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Looks at the newest frame of camera.py, however slowly, until the camera has ended."""
import hmm

with hmm.attach("camera", read_only=True) as heap:
    heap.subscribe(latest=True)
    for message in heap:
        if message.kind is hmm.Kind.ENDED:
            break
        heap.watch(message.sender)
        print(f"frame {message.tag}: brightest {message.array().max()}, {message.lost} skipped")
