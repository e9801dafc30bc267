# SPDX-License-Identifier: GPL-2.0 OR MIT
# The drop-in malloc.

TEST_GEN_FILES := client cxx_client plugin.so hooks.so

include ../lib/subject.mk

# These misuse malloc on purpose, and the compiler must not reason its calls away.
$(TEST_GEN_PROGS) $(OUTPUT)/client: private CFLAGS += -fno-builtin -Wno-use-after-free

$(OUTPUT)/malloc_threads_test: private CFLAGS += -I$(TOP)/userspace/common

$(OUTPUT)/client: LDLIBS += $(HELPERS) $(LIBHMM)
$(OUTPUT)/client: $(HELPERS) $(LIBHMM)

$(OUTPUT)/%.so: %.c
	$(Q)$(CC) $(CFLAGS) -fno-builtin -shared -fPIC -o $@ $<

$(OUTPUT)/cxx_client: cxx_client.cc $(LIBHMM)
	$(Q)$(CXX) -std=c++17 -Wall -Wextra -Werror -I$(TOP)/uapi -I$(TOP)/userspace/libhmm -o $@ $^
