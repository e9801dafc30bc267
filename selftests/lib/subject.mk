# SPDX-License-Identifier: GPL-2.0 OR MIT
# Included by each subject's Makefile, after its lists.  Every *_test.c and *_test.sh is a test.

include ../lib/common.mk

OUTPUT := $(BUILD)/$(notdir $(CURDIR))
INSTALL_PATH := $(SUITE)/$(notdir $(CURDIR))
$(shell mkdir -p $(OUTPUT))

TEST_GEN_PROGS += $(basename $(wildcard *_test.c))
ifndef CROSS_COMPILE
TEST_PROGS += $(wildcard *_test.sh)
endif
TEST_FILES += ../lib/settings ../lib/test.sh

include $(KSELFTEST)/lib.mk

$(filter %_test,$(TEST_GEN_PROGS)): LDLIBS += $(HELPERS) $(LIBHMM)
$(filter %_test,$(TEST_GEN_PROGS)): $(HELPERS) $(LIBHMM)
