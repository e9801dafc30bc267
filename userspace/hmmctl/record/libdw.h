/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* libdw is opened when a full recording needs it, so that hmmctl builds and runs without. */
#ifndef HMMCTL_RECORD_LIBDW_H
#define HMMCTL_RECORD_LIBDW_H

#include <stdbool.h>

#if __has_include("elfutils/libdwfl.h")
#define HAVE_LIBDW
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#endif

bool libdw_load(void);
void *libdw_find(const char *name);

/* One of its functions, once libdw_load() has returned true. */
#define DW(name) ({						\
	static __typeof__(&name) function;			\
								\
	function = function ?: libdw_find(#name);		\
})

#endif /* HMMCTL_RECORD_LIBDW_H */
