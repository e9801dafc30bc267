# SPDX-License-Identifier: GPL-2.0 OR MIT
# How to compile the engine, unchanged, and the trace readers into a host program.

TOP := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))../..)
ifndef KSRC
KSRC := $(or $(shell $(TOP)/selftests/vm/source),$(error no kernel source))
endif

WARNINGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror
HEADERS := $(wildcard $(TOP)/uapi/*.h $(TOP)/module/engine/*.h $(TOP)/module/engine/*/*.h \
		      $(TOP)/selftests/*/*.h \
		      $(TOP)/selftests/engine/include/*.h $(TOP)/userspace/hmmctl/trace/*.h \
		      $(TOP)/userspace/hmmctl/explain/*.h)

ENGINE := $(wildcard $(TOP)/module/engine/*.c $(TOP)/module/engine/*/*.c) $(KSRC)/tools/lib/rbtree.c
ENGINE_FLAGS := -I$(TOP)/selftests/engine/include -isystem $(KSRC)/tools/include \
		-I$(TOP)/uapi -I$(TOP)/module -I$(TOP)/selftests/lib -include shim.h \
		-fno-strict-aliasing -Wno-unused-parameter

READERS := $(wildcard $(TOP)/userspace/hmmctl/trace/*.c) $(TOP)/userspace/common/parse.c
EXPLAIN := $(wildcard $(TOP)/userspace/hmmctl/explain/*.c $(TOP)/userspace/libhmm/*.c) \
	   $(addprefix $(TOP)/userspace/hmmctl/,cli.c report.c units.c)
READER_FLAGS := -I$(TOP)/uapi -I$(TOP)/userspace/libhmm -I$(TOP)/userspace/common \
		-I$(TOP)/userspace/hmmctl
