// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "alone.h"
#include "blocks.h"
#include "link.h"
#include "marks.h"
#include "pages.h"

size_t blocks_bytes;

/* Not on the stack, which a thread may have little of. */
static struct hmm_op ops[BATCH];

static struct hmm_strip strips[BATCH];

/* The strips that wait there to be freed. */
static size_t waiting;

void blocks_flush(void)
{
	link_free_strips(strips, waiting);
	waiting = 0;
	pages_settle();
}

static void free_later(size_t block, size_t end)
{
	if (waiting == BATCH) {
		link_free_strips(strips, waiting);
		waiting = 0;
	}
	strips[waiting++] = (struct hmm_strip){ bytes_of(block), bytes_of(end - block), 0 };
}

void blocks_put_strip(size_t block, size_t end)
{
	marks_free(block, end);
	blocks_bytes -= bytes_of(end - block);
	free_later(block, end);
}

/* A block uses the granule before its payload too, for its header. */
void blocks_put(size_t block, size_t size, bool at_once)
{
	marks_remove(block, size);
	blocks_put_strip(block, block + size);
	pages_drop(block - 1, block + size, at_once);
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
	marks_add(block, size, 1);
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
			free_later(block_in(&ops[i].result),
				   block_in(&ops[i].result) + size_in(&ops[i].result));
	blocks_flush();
}

/* Give a strip its memory, chunk by chunk, and list its blocks.  Returns how many have some. */
static size_t make_strip_live(const struct hmm_strip *strip, uint32_t *blocks)
{
	const size_t first = strip->offset >> HMM_MALLOC_SHIFT, count = strip->blocks;
	const size_t size = (strip->size >> HMM_MALLOC_SHIFT) / count;
	size_t got = 0;

	while (got < count) {
		const size_t block = first + got * size, room = CHUNK - 1 - (block - 1) % CHUNK;
		const size_t more = MAX(MIN(count - got, room / size), 1);

		if (unlikely(take_pages(block - 1, block + more * size, NULL)))
			break;
		pages_share(block - 1, more - 1);
		got += more;
	}
	if (unlikely(!got))
		return 0;
	marks_add(first, size, got);
	blocks_bytes += bytes_of(got * size);
	for (size_t i = 0; i < got; i++)
		blocks[i] = first + i * size;
	return got;
}

static size_t get_strips(size_t request, uint32_t *blocks, size_t count)
{
	const size_t placed = link_alloc_strips(request, strips, count);
	size_t got = 0;

	for (size_t i = 0; i < placed; i++) {
		struct hmm_strip *strip = &strips[i];
		const size_t live = make_strip_live(strip, blocks + got);

		got += live;
		if (unlikely(live < strip->blocks)) {
			/* Give back the places that no memory could be found for. */
			strip->offset += strip->size / strip->blocks * live;
			strip->size -= strip->size / strip->blocks * live;
			for (size_t j = i; j < placed; j++)
				strips[j].blocks = 0;
			link_free_strips(strip, placed - i);
			break;
		}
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
