# SPDX-License-Identifier: GPL-2.0 OR MIT

KDIR ?= /lib/modules/$(shell uname -r)/build
VM := selftests/vm
MAKEFLAGS += --no-print-directory

all: tools module ## hmm.ko for the running kernel or KDIR=, and the tools

tools: ## only the libraries and hmmctl, under build/
	@$(MAKE) -C userspace

module: ## only hmm.ko
	@$(VM)/module $(KDIR) build/module $(MAKEOVERRIDES)
	cp build/module/hmm.ko .

run: ## boot a guest and show the heap at work; TRACE= replays your own trace
	@$(VM)/demo

shell: ## a prompt in that guest; KERNEL= is 6.1, 6.12, debug or a build tree
	@$(VM)/run $(KERNEL:%=--kernel %)

test: ## the kselftests on 6.12 and 6.1, or on KERNEL=; TESTS= picks some
	@$(VM)/test $(or $(KERNEL),6.12 6.1)

test-debug: ## the same on a kernel with KASAN, lockdep and fault injection
	@$(VM)/test debug

test-engine: ## the engine on the host, under ASan and UBSan
	@$(VM)/need build
	@$(MAKE) -s -C selftests/engine
	build/engine/engine_test

test-portable: ## build the module with clang, and for arm64
	@selftests/portable

test-install: deb ## install the packages in a throwaway root, and use them in a guest
	@selftests/install/run

fuzz: ## libFuzzer on the engine and the trace readers; FUZZ_SECONDS= for longer
	@$(VM)/need build sanitize
	@$(MAKE) -s -C selftests/engine fuzz

lint: ## checkpatch, sparse, compiler warnings, cppcheck and shellcheck
	@selftests/lint

bench: ## measure speed and memory; writes build/bench.tsv
	@selftests/bench/run

install: tools ## the tools, and the module's source for DKMS; PREFIX=, DESTDIR=
	@$(MAKE) -C userspace/packaging install

uninstall: ## remove what make install put there
	@$(MAKE) -C userspace/packaging uninstall

deb: ## Debian packages, under build/
	@userspace/packaging/build-debs

clean: ## remove what was built; downloaded kernels stay in ~/.cache/hmm
	$(RM) -r build hmm.ko

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile

# Targets share the files under build/; their own steps still run in parallel.
.NOTPARALLEL:
.PHONY: $(shell sed -n 's/^\([a-z-]*\):.*\#\# .*/\1/p' Makefile)
