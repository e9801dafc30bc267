# SPDX-License-Identifier: GPL-2.0 OR MIT
# Where the kselftests are built, and with which flags.

TOP := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))../..)
ifndef KSRC
export KSRC := $(or $(shell $(TOP)/selftests/vm/source),$(error no kernel source))
endif
KSELFTEST := $(KSRC)/tools/testing/selftests
O ?= $(TOP)/build
BUILD := $(O)/selftests
SUITE := $(O)/kselftest
HELPERS := $(BUILD)/lib/helpers.a
LIBHMM := $(O)/lib/libhmm.a

# The harness passes arguments that a test need not use, and compares across signedness.
CFLAGS += -O2 -g -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	  -Wno-missing-field-initializers -isystem $(KSELFTEST) -I$(TOP)/selftests/lib \
	  -I$(TOP)/uapi -I$(TOP)/userspace/libhmm
LOCAL_HDRS := $(wildcard *.h $(addprefix $(TOP)/,selftests/lib/*.h uapi/*.h userspace/libhmm/*.h))
