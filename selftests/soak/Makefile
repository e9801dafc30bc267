# SPDX-License-Identifier: GPL-2.0 OR MIT
# The soak test's program; ./run boots the guest for it.

TOP := $(abspath ../..)
SOURCES := loner.c soak.c worker.c $(addprefix ../lib/,cgroup.c dice.c util.c)

$(TOP)/build/soak: $(SOURCES) $(wildcard *.h ../lib/*.h) $(TOP)/build/lib/libhmm.a
	$(CC) -std=gnu11 -D_GNU_SOURCE -O2 -g -Wall -Wextra -Werror -Wno-missing-field-initializers \
		-I../lib -I$(TOP)/uapi -I$(TOP)/userspace/libhmm -o $@ $(filter-out %.h,$^)
