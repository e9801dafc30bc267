// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Taking memory from the system without getting anybody killed for it.
 *
 * vmalloc cannot be told to fail rather than call the OOM killer: most kernels'
 * does not support __GFP_RETRY_MAYFAIL.  And a call that fails only once it has
 * filled its cgroup has the next page fault of a neighbour call the killer.  So
 * memory is taken only while a margin stays free, in the machine and the cgroup.
 */
#include <linux/log2.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "sysmem.h"

#define LEAST_MARGIN	SZ_512K
#define MOST_MARGIN	SZ_2M

/* In bytes: the tightest memory.max of the caller's cgroup and those above, and what is unused. */
struct room {
	u64 limit;
	u64 unused;
};

static struct room cgroup_room(void)
{
	struct room room = { U64_MAX, U64_MAX };
#ifdef CONFIG_MEMCG
	struct mem_cgroup *own = get_mem_cgroup_from_mm(current->mm);

	for (struct mem_cgroup *memcg = own; memcg; memcg = parent_mem_cgroup(memcg)) {
		u64 limit = READ_ONCE(memcg->memory.max), used = page_counter_read(&memcg->memory);

		room.limit = min(room.limit, limit << PAGE_SHIFT);
		room.unused = min(room.unused, (limit - min(limit, used)) << PAGE_SHIFT);
	}
	mem_cgroup_put(own);
#endif
	return room;
}

static size_t margin_in(struct room room)
{
	return rounddown_pow_of_two(clamp_t(u64, room.limit / 32, LEAST_MARGIN, MOST_MARGIN));
}

/* Whether @bytes are free, or can be freed by reclaim. */
bool hmm_machine_has(size_t bytes)
{
	return bytes + MOST_MARGIN <= (u64)(si_mem_available() + get_nr_swap_pages()) << PAGE_SHIFT;
}

/* False if no reclaim could make room for @bytes in the caller's cgroup. */
bool hmm_cgroup_could_hold(size_t bytes)
{
	struct room room = cgroup_room();

	return bytes + margin_in(room) / 2 <= room.limit;
}

/* Whether the machine has a run of pages of this @order at hand, whatever the cgroup says. */
static bool have_run(unsigned int order)
{
	struct page *page = alloc_pages(GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN, order);

	if (page)
		__free_pages(page, order);
	return page;
}

/*
 * Have a cgroup that looks full reclaim @bytes, by allocating as much and giving
 * it straight back.  A run of pages is charged whole or not at all, so a failure
 * does not leave the cgroup full even for a moment.
 */
static bool make_room(size_t bytes)
{
	unsigned int order = ilog2(min_t(size_t, bytes, MOST_MARGIN) >> PAGE_SHIFT);
	struct page *page, *next;
	size_t got = 0;
	LIST_HEAD(held);

	while (got < bytes) {
		page = alloc_pages(HMM_GFP | __GFP_COMP, order);
		if (page) {
			list_add(&page->lru, &held);
			got += page_size(page);
		} else if (order && !have_run(order)) {
			order /= 2;
		} else {
			break;
		}
	}
	list_for_each_entry_safe(page, next, &held, lru) {
		list_del(&page->lru);
		put_page(page);
	}
	return got >= bytes;
}

/* For a page fault, which has no way to fail: like any other, it may call the OOM killer. */
void *hmm_vzalloc_or_oom(size_t size)
{
	return __vmalloc(size, GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN);
}

void *hmm_vzalloc(size_t size)
{
	struct room room = cgroup_room();
	size_t wanted = max(margin_in(room), size + margin_in(room) / 2);

	if (wanted > room.limit || !hmm_machine_has(size))
		return NULL;
	if (wanted > room.unused && !make_room(wanted))
		return NULL;
	return hmm_vzalloc_or_oom(size);
}

void *hmm_zalloc(size_t size)
{
	if (size <= PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)
		return kzalloc(size, HMM_GFP);
	return hmm_vzalloc(size);
}
