# SPDX-License-Identifier: GPL-2.0 OR MIT

KDIR ?= /lib/modules/$(shell uname -r)/build
VM := selftests/vm
MAKEFLAGS += --no-print-directory

all: tools module ## hmm.ko for the running kernel or KDIR=, and the tools

tools: ## the libraries and hmmctl alone, under build/
	@$(MAKE) -C userspace

module: ## hmm.ko alone
	@$(VM)/module $(KDIR) build/module $(MAKEOVERRIDES)
	cp build/module/hmm.ko .

shell: ## a prompt in a guest; KERNEL=6.1, debug or a build tree
	@$(VM)/run $(KERNEL:%=--kernel %)

clean: ## remove what was built; downloaded kernels stay in ~/.cache/hmm
	$(RM) -r build hmm.ko

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile

.PHONY: $(shell sed -n 's/^\([a-z-]*\):.*\#\# .*/\1/p' Makefile)
