# SPDX-License-Identifier: GPL-2.0 OR MIT
# One heap through its ioctls: placement, errors, memory and the ABI.

ifeq ($(CROSS_COMPILE)$(shell uname -m),x86_64)
TEST_GEN_PROGS := abi_test32
endif

include ../lib/subject.mk

# Where <asm/...> is, unless gcc-multilib has linked it into /usr/include.
$(OUTPUT)/abi_test32: abi_test.c ../lib/util.c $(wildcard $(TOP)/userspace/libhmm/*.c) $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(CC) $(CFLAGS) -m32 -static -idirafter /usr/include/x86_64-linux-gnu -o $@ \
		$(filter %.c,$^)
