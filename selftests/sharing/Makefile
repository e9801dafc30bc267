# SPDX-License-Identifier: GPL-2.0 OR MIT
# Several processes on one heap.

TEST_FILES := $(wildcard $(addprefix ../../build/examples/,producer consumer)) \
	      ../../userspace/examples/consumer.py

include ../lib/subject.mk
