# SPDX-License-Identifier: GPL-2.0 OR MIT
# Several processes on one heap.

include ../lib/subject.mk
