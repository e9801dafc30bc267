# SPDX-License-Identifier: GPL-2.0 OR MIT
# The kselftests.  "make suite" installs them, with the kernel's runner, under build/kselftest.

TOP := $(abspath ..)
ifndef KSRC
KSRC := $(or $(shell vm/source),$(error no kernel source))
endif
KSELFTEST := $(KSRC)/tools/testing/selftests
OUTPUT := $(TOP)/build/selftests
SUITE := $(TOP)/build/kselftest
INSTALL_PATH := $(SUITE)/hmm
$(shell mkdir -p $(OUTPUT))

# The harness passes arguments that a test need not use, and compares across signedness.
CFLAGS += -O2 -g -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	  -Wno-missing-field-initializers -isystem $(KSELFTEST) -Ilib -I../uapi -I../userspace/libhmm
LOCAL_HDRS := $(wildcard lib/*.h ../uapi/*.h ../userspace/libhmm/*.h)

TEST_GEN_PROGS := $(basename $(wildcard *_test.c)) abi_test32
TEST_PROGS := $(filter-out module_test.sh,$(wildcard *_test.sh)) module_test.sh
TEST_GEN_FILES := cxx_client plugin.so recorded
TEST_FILES := exports.txt inputs traces lib/test.sh $(wildcard $(TOP)/build/examples/*)

include $(KSELFTEST)/lib.mk

HELPERS := $(patsubst lib/%.c,$(OUTPUT)/%.o,$(wildcard lib/*.c))
$(filter %_test,$(TEST_GEN_PROGS)): LDLIBS += $(OUTPUT)/helpers.a $(TOP)/build/lib/libhmm.a
$(filter %_test,$(TEST_GEN_PROGS)): $(OUTPUT)/helpers.a $(TOP)/build/lib/libhmm.a

# These misuse malloc on purpose, and the compiler must not reason its calls away.
$(OUTPUT)/malloc_test $(OUTPUT)/malloc_process_test $(OUTPUT)/recorded: \
	private CFLAGS += -fno-builtin -Wno-use-after-free

$(HELPERS): $(OUTPUT)/%.o: lib/%.c $(LOCAL_HDRS)
	$(Q)$(CC) $(CFLAGS) -c -o $@ $<

$(OUTPUT)/helpers.a: $(HELPERS)
	$(Q)$(AR) rcs $@ $^

# Where <asm/...> is, unless gcc-multilib has linked it into /usr/include.
$(OUTPUT)/abi_test32: abi_test.c lib/util.c $(wildcard ../userspace/libhmm/*.c) $(LOCAL_HDRS)
	$(call msg,CC,,$@)
	$(Q)$(CC) $(CFLAGS) -m32 -static -idirafter /usr/include/x86_64-linux-gnu -o $@ \
		$(filter %.c,$^)

$(OUTPUT)/plugin.so: plugin.c
	$(Q)$(CC) $(CFLAGS) -shared -fPIC -o $@ $<

$(OUTPUT)/cxx_client: cxx_client.cc $(TOP)/build/lib/libhmm.a
	$(Q)$(CXX) -std=c++17 -Wall -Wextra -Werror -I../uapi -I../userspace/libhmm -o $@ $^

suite: install
	rsync -a $(KSELFTEST)/kselftest $(KSELFTEST)/run_kselftest.sh $(SUITE)
	$(MAKE) -s emit_tests COLLECTION=hmm >$(SUITE)/kselftest-list.txt

.PHONY: suite
