# SPDX-License-Identifier: GPL-2.0 OR MIT
# Several processes on one heap.

TEST_FILES := $(wildcard $(addprefix ../../build/examples/,camera viewer worker submitter server client))

include ../lib/subject.mk
