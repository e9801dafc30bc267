# SPDX-License-Identifier: GPL-2.0 OR MIT

hmm-index := bins index lifo map pool tree verify
hmm-engine := alloc break config engine fit free inspect payload $(hmm-index:%=index/%)
hmm-module := batch budget client debugfs fork heap inode ioctl main mmap ops params store

obj-m := hmm.o
hmm-y := $(hmm-module:%=module/%.o) $(hmm-engine:%=module/engine/%.o)

ccflags-y := -I$(src)/uapi -I$(src)/module
