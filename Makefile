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

run: ## boot a guest and show the heap at work; TRACE= is your own, ARGS= go to compare
	@$(VM)/demo

shell: ## a prompt in that guest; KERNEL= is latest, host, debug, a series and so on
	@$(VM)/run $(KERNEL:%=--kernel %)

test: ## the kselftests on the oldest and newest kernels, or KERNEL=; TESTS= picks some
	@$(VM)/test $(or $(KERNEL),newest oldest)

test-debug: ## the same on a kernel with KASAN, lockdep and fault injection
	@$(VM)/test debug

test-arm64: ## those that are written in C, on arm64 with 16 KiB pages
	@HMM_FLAVOUR=arm64-16k $(VM)/test $(or $(KERNEL),newest)

test-latest: ## a new user's make run and make test on Debian 13, with its latest kernel
	@selftests/scripts/latest

test-vm: ## the scripts that find kernels and boot guests, against mock systems
	@selftests/scripts/vm/run

test-pages: ## the pages of compare and replay, in headless Chromium
	@selftests/pages/run

test-course: ## hmmctl grade, on the host
	@selftests/course/run

test-engine: ## the engine on the host, under ASan and UBSan
	@$(VM)/need build
	@$(MAKE) -s -C selftests/engine
	build/engine/engine_test

test-portable: ## build the module with clang, and for arm64
	@selftests/scripts/portable

test-install: deb ## install the packages in a throwaway root, and use them in a guest
	@selftests/scripts/install/run

fuzz: ## libFuzzer on the engine and the trace readers; FUZZ_SECONDS= for longer
	@$(VM)/need build sanitize
	@$(MAKE) -s -C selftests/engine fuzz

soak: ## random clients on the debug kernel, or KERNEL=, for SOAK_SECONDS= (600)
	@selftests/soak/run

lint: ## layers, checkpatch, sparse, compiler warnings, cppcheck, pyflakes, mypy and shellcheck
	@selftests/scripts/lint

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
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile

# Targets share the files under build/; their own steps still run in parallel.
.NOTPARALLEL:
.PHONY: $(shell sed -n 's/^\([a-z0-9-]*\):.*\#\# .*/\1/p' Makefile)
