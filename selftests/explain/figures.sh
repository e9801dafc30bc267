# SPDX-License-Identifier: GPL-2.0 OR MIT
# shellcheck shell=bash
# What the tests of this subject share.

# shellcheck disable=SC2034 # the tests use it
MIB=$((1 << 20))

# between LOW HIGH VALUE
between() {
	(($1 <= $3 && $3 <= $2)) || same "$1 to $2" "$3"
}

# From 2.38 on, glibc can use a freed buffer for the next aligned one.
reuses_aligned_buffers() {
	printf '%s\n' 'glibc 2.38' "$(getconf GNU_LIBC_VERSION)" | sort -CV
}
