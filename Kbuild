# SPDX-License-Identifier: GPL-2.0 OR MIT

hmm-engine := alloc bins break config engine fit free index inspect lifo map payload pool tree verify
hmm-module := batch budget client debugfs fork heap inode ioctl main mmap ops params store

obj-m := hmm.o
hmm-y := $(hmm-module:%=module/%.o) $(hmm-engine:%=module/engine/%.o)

ccflags-y := -I$(src)/uapi -I$(src)/module
