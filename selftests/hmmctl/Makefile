# SPDX-License-Identifier: GPL-2.0 OR MIT
# hmmctl's commands, traces, and the manual's examples.

# The programs that record_test.sh records.
TEST_GEN_FILES := threads family family-static family-asan loader own_malloc \
		  operators operators-jemalloc operators.so hidden_malloc indirect own_new.so hooks.so
# The allocators that against_test.sh puts on trial.
MISTAKES := none chatty eager mapper overlap misaligned forgetful scribble null crash unmapped \
	    exit stillborn loop deadlock no-realloc no-free unlinked
TEST_GEN_FILES += $(MISTAKES:%=student-%.so)
TEST_FILES := exports.txt inputs ../traces $(wildcard ../../build/examples/*)

include ../lib/subject.mk

# They misuse malloc on purpose, and the compiler must not reason their calls away.
RECORDED = -fno-builtin -Wno-use-after-free -o $@ $< $(EXTRA)

$(OUTPUT)/family-static: EXTRA := -static
$(OUTPUT)/family-asan: EXTRA := -fsanitize=address
$(OUTPUT)/loader: EXTRA := -Wl,--enable-new-dtags,-rpath,'$$ORIGIN'
$(OUTPUT)/operators-jemalloc $(OUTPUT)/indirect: EXTRA := -Wl,--no-as-needed -l:libjemalloc.so.2
$(OUTPUT)/operators.so $(OUTPUT)/own_new.so $(OUTPUT)/hooks.so: EXTRA := -shared -fPIC
$(OUTPUT)/hidden_malloc: EXTRA := -fvisibility=hidden

$(addprefix $(OUTPUT)/,threads family loader own_malloc indirect): $(OUTPUT)/%: programs/%.c
	$(CC) $(CFLAGS) $(RECORDED)

$(addprefix $(OUTPUT)/,family-static family-asan): programs/family.c
	$(CC) $(CFLAGS) $(RECORDED)

$(addprefix $(OUTPUT)/,operators operators-jemalloc operators.so): programs/operators.cc
	$(CXX) -std=c++17 -Wall -Wextra -Werror $(RECORDED)

$(OUTPUT)/hidden_malloc: programs/own_malloc.c
	$(CC) $(CFLAGS) $(RECORDED)

$(OUTPUT)/hooks.so: programs/hooks.c
	$(CC) $(CFLAGS) $(RECORDED)

$(OUTPUT)/own_new.so: programs/own_new.cc
	$(CXX) -std=c++17 -Wall -Wextra -Werror $(RECORDED)

$(OUTPUT)/student-no-realloc.so: EXTRA := -DWITHOUT_REALLOC
$(OUTPUT)/student-unlinked.so: EXTRA := -Dsbrk=mem_sbrk
$(OUTPUT)/student-no-free.so: EXTRA := -DWITHOUT_FREE -DWITHOUT_REALLOC

$(OUTPUT)/student-%.so: programs/student.c
	$(CC) -Wall -Wextra -Werror -O1 -shared -fPIC -DMISTAKE=$* $(RECORDED)
