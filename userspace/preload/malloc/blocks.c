// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "alone.h"
#include "blocks.h"
#include "link.h"
#include "marks.h"
#include "pages.h"

size_t blocks_bytes;

/* Not on the stack, which a thread may have little of. */
static struct hmm_op ops[BATCH];

/* The frees that wait in ops[]. */
static size_t waiting;

static void free_later(uint64_t offset)
{
	ops[waiting++] = (struct hmm_op){ .code = HMM_OP_FREE, .offset = offset };
}

void blocks_flush(void)
{
	link_run(ops, waiting);
	waiting = 0;
	pages_settle();
}

/* A block uses the granule before its payload too, for its header. */
void blocks_put(size_t block, size_t size, bool at_once)
{
	marks_remove(block, size);
	pages_drop(block - 1, block + size, at_once);
	blocks_bytes -= bytes_of(size);
	free_later(bytes_of(block));
	if (waiting == BATCH)
		blocks_flush();
}

/* The kernel's next choice might be the same place, so it cannot go on placing. */
static int take_pages(size_t from, size_t to, size_t *unclean)
{
	int err = pages_take(from, to, unclean);

	if (unlikely(err == -EEXIST))
		link_cut("the program has mapped something in the heap's way", err);
	return err;
}

static __always_inline int make_live(size_t block, size_t size, size_t *unclean)
{
	int err = take_pages(block - 1, block + size, unclean);

	if (unlikely(err))
		return err;
	marks_add(block, size);
	blocks_bytes += bytes_of(size);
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

static size_t get_alone(size_t size, size_t align, uint32_t *blocks, size_t count, size_t *unclean)
{
	size_t got = 0;

	while (got < count) {
		const size_t block = alone_place(size, MAX(align >> HMM_MALLOC_SHIFT, 1));
		const int err = block ? make_live(block, size, unclean) : -ENOMEM;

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
	for (size_t i = first; i < end; i++)
		if (!ops[i].result.error)
			free_later(ops[i].result.offset);
	blocks_flush();
}

size_t blocks_get(size_t request, size_t align, uint32_t *blocks, size_t count, size_t *unclean)
{
	size_t ran, got = 0;

	request = MAX(request, HMM_MALLOC_ALIGN);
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
		err = make_live(block_in(result), size_in(result), unclean);
		if (unlikely(err)) {
			abandon(i, ran);
			ran = err == -EEXIST ? 0 : count;
			break;
		}
		blocks[got++] = block_in(result);
	}
	if (unlikely(!got && ran < count))
		return get_alone(placed_size(request), align, blocks, count, unclean);
	return got;
}

/* Both sizes share the granule at the lower end, so its chunk is taken again and dropped. */
static int move_end(size_t block, size_t old, size_t new)
{
	const size_t shared = block + MIN(old, new) - 1;
	int err = take_pages(shared, block + new, NULL);

	if (err)
		return err;
	marks_resize(block, old, new);
	pages_drop(shared, block + old, false);
	pages_settle();
	blocks_bytes += bytes_of(new) - bytes_of(old);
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

ssize_t blocks_resize(size_t block, size_t size, size_t request, size_t align)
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
	if ((!align || !(result->offset % align)) &&
	    !make_live(block_in(result), size_in(result), NULL))
		return block_in(result);
	abandon(0, 1);
	return -1;
}
