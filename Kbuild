# SPDX-License-Identifier: GPL-2.0 OR MIT

# From the top down; docs/internals.md says what each folder is for.
hmm-device := attach debugfs dev file ioctl ioctl_message mmap name view
hmm-op := batch ops slow strips
hmm-message := client held hold inbox job receive room send
hmm-heap := block change client clone heap inspect snapshot wake
hmm-memory := cap commit inode lock mapping payload reclaim store sysmem
hmm-index := bins index map pool ranks tree verify
hmm-engine := alloc break buddy config engine fit free inspect memory resize split strip \
	      $(hmm-index:%=index/%)

obj-m := hmm.o
hmm-y := module/main.o module/params.o \
	 $(foreach dir,device op message heap memory engine,$(hmm-$(dir):%=module/$(dir)/%.o))

ccflags-y := -I$(src)/uapi -I$(src)/module
