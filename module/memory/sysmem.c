// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Taking memory from the system without getting anybody killed for it.
 *
 * HMM_GFP keeps an allocation itself from calling the OOM killer.  But one that fails
 * only once it has filled its cgroup has the next page fault of a neighbour call it.
 * So memory is taken only while a margin stays free in the cgroup.
 */
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "sysmem.h"

#define VMALLOC_GFP	(GFP_KERNEL_ACCOUNT | HMM_VMALLOC_MAYFAIL | __GFP_ZERO | __GFP_NOWARN)

#define LEAST_MARGIN	SZ_512K
#define MOST_MARGIN	SZ_2M
#define LONGEST_RUN	SZ_4M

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
	return clamp_t(u64, room.limit / 32, LEAST_MARGIN, MOST_MARGIN);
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

	return bytes + margin_in(room) <= room.limit;
}

struct mem_cgroup *hmm_cgroup_get(struct mem_cgroup *cgroup)
{
#ifdef CONFIG_MEMCG
	if (cgroup)
		css_get(&cgroup->css);
#endif
	return cgroup;
}

/* Its memory.max, in bytes.  Nobody could raise that of one which has been removed. */
u64 hmm_cgroup_limit(struct mem_cgroup *cgroup)
{
#ifdef CONFIG_MEMCG
	if (cgroup && mem_cgroup_online(cgroup))
		return (u64)READ_ONCE(cgroup->memory.max) << PAGE_SHIFT;
#endif
	return U64_MAX;
}

/* Of the caller's cgroup and those above, the highest with the least limit, if any has one. */
struct mem_cgroup *hmm_cgroup_tightest(void)
{
	struct mem_cgroup *own = get_mem_cgroup_from_mm(current->mm), *found = NULL;

	for (struct mem_cgroup *memcg = own; memcg; memcg = parent_mem_cgroup(memcg)) {
		const u64 limit = hmm_cgroup_limit(memcg);

		if (limit >> PAGE_SHIFT < PAGE_COUNTER_MAX && limit <= hmm_cgroup_limit(found))
			found = memcg;
	}
	hmm_cgroup_get(found);
	mem_cgroup_put(own);
	return found;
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
	unsigned int order = get_order(min_t(size_t, bytes, LONGEST_RUN));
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

/* Whether the caller's cgroup has its margin and @bytes more, after reclaim if need be. */
bool hmm_cgroup_has(size_t bytes)
{
	const struct room room = cgroup_room();

	bytes += margin_in(room);
	return bytes <= room.unused || (bytes <= room.limit && make_room(bytes));
}

/* For a page fault, which has no way to fail: like any other, it may call the OOM killer. */
void *hmm_vzalloc_or_oom(size_t size)
{
	return __vmalloc(size, GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN);
}

/* Anything above 32 KiB, and so a segment, comes from vmalloc. */
void *hmm_zalloc(size_t size)
{
	void *ptr;

	if (!hmm_machine_has(size) || !hmm_cgroup_has(size))
		return NULL;
	ptr = size <= SZ_32K ? kzalloc(size, HMM_GFP) : __vmalloc(size, VMALLOC_GFP);
	/* Others may have counted on the same room. */
	if (ptr && !hmm_cgroup_has(0)) {
		kvfree(ptr);
		return NULL;
	}
	return ptr;
}

/* For the holder of a lock that others wait for.  memory.high throttles only what may sleep. */
void *hmm_zalloc_nowait(size_t size)
{
	const struct room room = cgroup_room();

	if (size + margin_in(room) > room.unused)
		return NULL;
	return kzalloc(size, GFP_NOWAIT | __GFP_ACCOUNT | __GFP_NOWARN);
}
