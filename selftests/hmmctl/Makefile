# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl's commands, traces, and the manual's examples.

TEST_GEN_FILES := recorded
TEST_FILES := exports.txt inputs ../traces $(wildcard ../../build/examples/*)

include ../lib/subject.mk

# It misuses malloc on purpose, and the compiler must not reason its calls away.
$(OUTPUT)/recorded: private CFLAGS += -fno-builtin -Wno-use-after-free
