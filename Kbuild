# SPDX-License-Identifier: GPL-2.0 OR MIT

hmm-index := bins index map pool ranks tree verify
hmm-engine := alloc break buddy config engine fit free inspect memory resize split strip \
	      $(hmm-index:%=index/%)
hmm-module := attach batch budget client clone debugfs file fork heap inode ioctl lock main \
	      mmap name ops params patient payload snapshot store strips supply sysmem tidy
hmm-post := letter receive send wake

obj-m := hmm.o
hmm-y := $(hmm-module:%=module/%.o) $(hmm-engine:%=module/engine/%.o) \
	 $(hmm-post:%=module/post/%.o)

ccflags-y := -I$(src)/uapi -I$(src)/module
