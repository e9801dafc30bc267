// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "chain.h"
#include "link.h"
#include "marks.h"

static __always_inline void mark_flip(size_t granule, unsigned int bits)
{
	heap.marks[granule / HMM_MARKS_PER_BYTE] ^= bits << mark_shift(granule);
}

size_t marks_next(size_t from, size_t to)
{
	const uint8_t *byte = &heap.marks[from / HMM_MARKS_PER_BYTE];
	const uint8_t *const end = &heap.marks[howmany(to, HMM_MARKS_PER_BYTE)];
	uint64_t word;

	if (from >= to)
		return to;
	for (word = marks_word(byte) & UINT64_MAX << mark_shift(from); !word;
	     word = marks_word(byte)) {
		byte += sizeof(word);
		if (byte >= end)
			return to;
	}
	return MIN((size_t)(byte - heap.marks) * HMM_MARKS_PER_BYTE + __builtin_ctzll(word) / 2, to);
}

size_t marks_gap(size_t *at, size_t to)
{
	for (size_t next; *at < to; *at = next + 1) {
		next = marks_next(*at, to);
		if (next == to)
			return to;
		if (mark_of(next) == HMM_MARK_END)
			continue;
		if (next > *at)
			return next;
		next = marks_next(next + 1, to);
	}
	return 0;
}

/* Where the header before @granule stands, as an offset. */
static __always_inline size_t header_at(size_t granule)
{
	return bytes_of(granule) - heap.format.header;
}

static __always_inline size_t footer_at(size_t end)
{
	return bytes_of(end) - heap.overhead;
}

static __always_inline uint64_t tag_read(size_t offset)
{
	const void *tag = heap.base + offset;

	return heap.format.header == 8 ? *(const uint64_t *)tag : *(const uint32_t *)tag;
}

static __always_inline void tag_write(size_t offset, uint64_t value)
{
	void *tag = heap.base + offset;

	if (heap.format.header == 8)
		*(uint64_t *)tag = value;
	else
		*(uint32_t *)tag = value;
}

void count_damage(void)
{
	heap_lock();
	ledger()->damaged++;
	link_count_damage();
	heap_unlock();
}

static noinline void repair(const char *call, const char *name, size_t offset, uint64_t expected)
{
	count_damage();
	misuse("%s: the %s at offset %zu (%p) had been overwritten: it held %#llx, not %#llx", call,
	       name, offset, heap.base + offset, (unsigned long long)tag_read(offset),
	       (unsigned long long)expected);
	tag_write(offset, expected);
}

static __always_inline void verify(const char *call, const char *name, size_t offset,
				   uint64_t expected)
{
	if (unlikely(tag_read(offset) != expected))
		repair(call, name, offset, expected);
}

/* Of a live block.  For a long one, a @header that is whole saves a search. */
static __always_inline size_t size_of(size_t block, uint64_t header)
{
	const uint64_t others = marks_from(block) & ~(uint64_t)MARK_MASK;
	size_t size;

	if (others)
		return bytes_in_window(others) >> HMM_MALLOC_SHIFT;
	size = (header - hmm_live_tag(&heap.format, 0)) >> HMM_MALLOC_SHIFT;
	if (unlikely(!ends_after(block, size)))
		size = marks_next(block + 1, heap.granules) + 1 - block;
	return size;
}

/* Where the header has been overwritten, a sealed link still tells that the block is cached. */
size_t marks_held_size(size_t block, const char *call)
{
	uint64_t header, tag;
	size_t size;

	if (unlikely(!starts_block(block)))
		return 0;
	header = tag_read(header_at(block));
	size = size_of(block, header);
	tag = hmm_live_tag(&heap.format, bytes_of(size));
	if (unlikely(header != tag)) {
		if (header == (tag ^ hmm_cached_bits(&heap.format)) ||
		    link_is_sealed(payload_of(block), block))
			return 0;
		repair(call, "header", header_at(block), tag);
	}
	if (heap.format.footer)
		verify(call, "footer", footer_at(block + size), tag);
	return size;
}

size_t marks_cached_size(size_t block)
{
	const uint64_t bits = hmm_cached_bits(&heap.format);
	uint64_t tag;
	size_t size;

	if (unlikely(mark_of(block) != HMM_MARK_START))
		return 0;
	size = size_of(block, tag_read(header_at(block)) ^ bits);
	tag = hmm_live_tag(&heap.format, bytes_of(size));
	verify("free", "header", header_at(block), tag ^ bits);
	if (heap.format.footer)
		verify("free", "footer", footer_at(block + size), tag);
	return size;
}

/* The tags come before the marks, so that hmmctl check never finds a mark without them. */
static __always_inline void write_tags(size_t block, size_t size, size_t end, uint64_t state)
{
	const uint64_t tag = hmm_live_tag(&heap.format, bytes_of(size));

	for (size_t at = block; at < end; at += size)
		tag_write(header_at(at), tag ^ state);
	for (size_t at = block; heap.format.footer && at < end; at += size)
		tag_write(footer_at(at + size), tag);
	if (mark_of(end) == HMM_MARK_NONE)
		tag_write(header_at(end), hmm_free_tag(&heap.format));
}

/* The last chance to see an overflow into the free block at @end. */
static __always_inline void verify_after(size_t end, const char *call)
{
	if (mark_of(end) == HMM_MARK_NONE)
		verify(call, "header", header_at(end), hmm_free_tag(&heap.format));
}

void marks_add(size_t block, size_t size, size_t count)
{
	const size_t end = block + count * size;

	if (mark_of(block - 1) == HMM_MARK_END)
		verify("malloc", "header", header_at(block), hmm_free_tag(&heap.format));
	write_tags(block, size, end, hmm_cached_bits(&heap.format));
	for (; block < end; block += size) {
		mark_flip(block + size - 1, HMM_MARK_END);
		mark_flip(block, HMM_MARK_START);
	}
}

/* At either end of a block that is leaving.  True if the neighbour, at @beyond, is leaving too. */
static __always_inline bool join(size_t granule, enum hmm_mark mark, size_t beyond)
{
	if (mark_of(beyond) != HMM_MARK_LEAVING) {
		mark_flip(granule, mark ^ HMM_MARK_LEAVING);
		return false;
	}
	mark_flip(granule, mark);
	mark_flip(beyond, HMM_MARK_LEAVING);
	return true;
}

bool marks_leave(size_t block, size_t size)
{
	join(block + size - 1, HMM_MARK_END, block + size);
	return !join(block, HMM_MARK_START, block - 1);
}

static void tag_as_free(size_t block, size_t end)
{
	verify_after(end, "free");
	if (mark_of(block - 1) != HMM_MARK_NONE)
		tag_write(header_at(block), hmm_free_tag(&heap.format));
}

void marks_remove(size_t block, size_t size)
{
	mark_flip(block, HMM_MARK_START);
	mark_flip(block + size - 1, HMM_MARK_END);
	tag_as_free(block, block + size);
}

size_t marks_remove_strip(size_t block)
{
	size_t end;

	if (mark_of(block) != HMM_MARK_LEAVING)
		return 0;
	end = marks_next(block + 1, heap.granules) + 1;
	mark_flip(block, HMM_MARK_LEAVING);
	mark_flip(end - 1, HMM_MARK_LEAVING);
	tag_as_free(block, end);
	return end;
}

void marks_resize(size_t block, size_t old, size_t new)
{
	mark_flip(block, HMM_MARK_START);
	verify_after(block + old, "realloc");
	mark_flip(block + old - 1, HMM_MARK_END);
	write_tags(block, new, block + new, 0);
	mark_flip(block + new - 1, HMM_MARK_END);
	mark_flip(block, HMM_MARK_START);
}
