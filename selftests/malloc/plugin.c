// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For malloc_test: a library whose thread-local storage the dynamic linker has to allocate. */
static __thread int calls[10000];

int count_calls(void)
{
	return ++calls[9999];
}
