#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0 OR MIT
"""One worker of a pool.  Start any number, before or after submitter.py, and kill any of them."""
import hmm

with hmm.attach("pool") as heap:
    heap.serve()
    for job in heap:
        job.reply(job.array() * 2)
