// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "blocks.h"
#include "fallback.h"
#include "link.h"
#include "marks.h"
#include "pages.h"
#include "policy.h"

/* Searching this many marks for the end of a strip costs what the kernel takes to free one. */
#define LONG_BLOCK 4096

/* Not on the stack, which a thread may have little of. */
static struct hmm_op ops[BATCH];
static struct hmm_strip strips[BATCH];

/* The strips that wait there to be freed. */
static size_t waiting;

/* The kernel frees a strip for about the cost of one block.  These may each start one. */
static struct chain leaving;

static void free_waiting(void)
{
	link_free_strips(strips, waiting);
	waiting = 0;
}

static void free_later(size_t block, size_t end)
{
	if (waiting == BATCH)
		free_waiting();
	strips[waiting++] = (struct hmm_strip){ bytes_of(block), bytes_of(end - block), 0 };
}

static void put_strip(size_t block, size_t end)
{
	pages_drop(block, end);
	free_later(block, end);
}

void blocks_put(size_t block)
{
	const size_t size = marks_cached_size(block);

	if (size >= LONG_BLOCK) {
		marks_remove(block, size);
		put_strip(block, block + size);
	} else if (size && marks_leave(block, size)) {
		chain_push(&leaving, block);
	}
}

void blocks_flush(void)
{
	while (leaving.head) {
		const size_t block = chain_pop(&leaving), end = marks_remove_strip(block);

		if (end)
			put_strip(block, end);
	}
	free_waiting();
}

/* The kernel's next choice might be the same place, so it cannot go on placing. */
static int take_pages(size_t block, size_t end, size_t *unclean)
{
	int err = pages_take(block, end, unclean);

	if (!err)
		policy_took(bytes_of(end - block));
	else if (err == -EEXIST)
		link_cut("the program has mapped something in the heap's way", err);
	return err;
}

/* For a strip of @count blocks. */
static __always_inline int make_live(size_t block, size_t size, size_t count, size_t *unclean)
{
	int err = take_pages(block, block + count * size, unclean);

	if (unlikely(err))
		return err;
	marks_add(block, size, count);
	if (unclean)
		*unclean = MIN(bytes_of(*unclean - block), usable_of(size));
	return 0;
}

static size_t block_in(const struct hmm_result *result)
{
	return result->offset >> HMM_MALLOC_SHIFT;
}

static size_t size_in(const struct hmm_result *result)
{
	return (result->size + heap.overhead) >> HMM_MALLOC_SHIFT;
}

static size_t get_fallback(size_t size, size_t align, uint32_t *blocks, size_t count,
			   size_t *unclean)
{
	size_t got = 0;

	while (got < count) {
		const size_t block = fallback_place(size, MAX(align >> HMM_MALLOC_SHIFT, 1));
		const int err = block ? make_live(block, size, 1, unclean) : -ENOMEM;

		if (err == -ENOMEM)
			break;
		if (!err)
			blocks[got++] = block;
	}
	return got;
}

/* Give back the places in ops[], from @first up to @end, that no memory could be found for. */
static void abandon(size_t first, size_t end)
{
	for (size_t i = first; i < end; i++) {
		const size_t block = block_in(&ops[i].result);

		if (!ops[i].result.error)
			free_later(block, block + size_in(&ops[i].result));
	}
	free_waiting();
}

static size_t get_strips(size_t request, uint32_t *blocks, size_t count)
{
	const size_t placed = link_alloc_strips(request, strips, count);
	size_t got = 0;

	for (size_t i = 0; i < placed; i++) {
		const size_t first = strips[i].offset >> HMM_MALLOC_SHIFT;
		const size_t size = (strips[i].size >> HMM_MALLOC_SHIFT) / strips[i].blocks;

		if (unlikely(make_live(first, size, strips[i].blocks, NULL))) {
			for (size_t j = i; j < placed; j++)
				strips[j].blocks = 0;
			link_free_strips(&strips[i], placed - i);
			break;
		}
		for (size_t j = 0; j < strips[i].blocks; j++)
			blocks[got++] = first + j * size;
	}
	return got;
}

size_t blocks_get(size_t request, size_t align, uint32_t *blocks, size_t count, size_t *unclean)
{
	size_t ran, got = 0;

	request = MAX(request, HMM_MALLOC_ALIGN);
	if (count > 1 && !align)
		got = get_strips(request, blocks, count);
	if (got)
		return got;
	for (size_t i = 0; i < count; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = request, .arg = align };
	ran = link_run(ops, count);

	for (size_t i = 0; i < ran; i++) {
		const struct hmm_result *result = &ops[i].result;
		int err;

		/* Some rules place by no alignment but the heap's own. */
		if (unlikely(result->error == EINVAL && align))
			heap.align_max = HMM_MALLOC_ALIGN;
		if (unlikely(result->error))
			continue;
		err = make_live(block_in(result), size_in(result), 1, unclean);
		if (unlikely(err)) {
			abandon(i, ran);
			ran = err == -EEXIST ? 0 : count;
			break;
		}
		blocks[got++] = block_in(result);
	}
	if (unlikely(!got && ran < count))
		return get_fallback(placed_size(request), align, blocks, count, unclean);
	return got;
}

static int move_end(size_t block, size_t old, size_t new)
{
	int err = new > old ? take_pages(block + old, block + new, NULL) : 0;

	if (err)
		return err;
	marks_resize(block, old, new);
	if (new < old)
		pages_drop(block + new, block + old);
	return 0;
}

static bool ask_to_resize(size_t block, size_t request)
{
	ops[0] = (struct hmm_op){
		.code = HMM_OP_REALLOC,
		.offset = bytes_of(block),
		.size = MAX(request, HMM_MALLOC_ALIGN),
	};
	return link_run(ops, 1);
}

ssize_t blocks_resize(size_t block, size_t size, size_t request)
{
	const struct hmm_result *result = &ops[0].result;

	if (!ask_to_resize(block, request)) {
		if (placed_size(request) > size)
			return -1;
		return move_end(block, size, placed_size(request)) ? 0 : block;
	}
	if (result->error)
		return 0;

	if (block_in(result) == block) {
		if (size_in(result) == size || !move_end(block, size, size_in(result)))
			return block;
		/* If this fails too, the block is longer than we know, which does no harm. */
		ask_to_resize(block, usable_of(size));
		return -1;
	}
	if (!make_live(block_in(result), size_in(result), 1, NULL))
		return block_in(result);
	abandon(0, 1);
	return -1;
}
