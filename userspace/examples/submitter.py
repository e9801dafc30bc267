#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Has whoever runs worker.py double twenty arrays."""
import numpy

import hmm

with hmm.attach("pool") as heap:
    for number in range(20):
        heap.submit(numpy.full((500, 500), number), tag=number)
    for _ in range(20):
        answer = heap.receive()
        print(f"job {answer.tag}: {answer.array()[0, 0]}")
