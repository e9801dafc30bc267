/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Every difference between the kernels that the module builds for. */
#ifndef HMM_COMPAT_H
#define HMM_COMPAT_H

#include <linux/mm.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0) || !defined(CONFIG_64BIT)
#error "hmm needs a 64-bit Linux, 6.1 or later"
#endif

/* Spares a large local the zeroing of CONFIG_INIT_STACK_ALL_ZERO. */
#ifndef __uninitialized
#if __has_attribute(__uninitialized__)
#define __uninitialized __attribute__((__uninitialized__))
#else
#define __uninitialized
#endif
#endif

/* vmalloc passes __GFP_RETRY_MAYFAIL on to the page allocator, but 6.19 warns and drops it. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 19, 0) && LINUX_VERSION_CODE < KERNEL_VERSION(7, 0, 0)
#define HMM_VMALLOC_MAYFAIL __GFP_NORETRY
#else
#define HMM_VMALLOC_MAYFAIL __GFP_RETRY_MAYFAIL
#endif

/*
 * ->mmap_prepare() replaces ->mmap(), but may keep no state.  It can serve us only
 * from the release that added vm_ops->mapped() for that.
 */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(7, 1, 0)
#define HMM_HAVE_MMAP_PREPARE
#else
static inline void hmm_vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
	vma->vm_flags |= flags;
#else
	vm_flags_set(vma, flags);
#endif
}
#endif

#endif /* HMM_COMPAT_H */
