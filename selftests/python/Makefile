# SPDX-License-Identifier: GPL-2.0 OR MIT
# The Python package.

TEST_FILES := $(wildcard *.py)

include ../lib/subject.mk
