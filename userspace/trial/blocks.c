// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The table is a treap: a search tree by address, which stays balanced because it is also a heap
 * by a hash of the address.  The C library's tsearch() would call the malloc that is on trial.
 */
#include <string.h>

#include "blocks.h"
#include "own.h"

/**
 * struct node - a block in the tree
 * @block: comes first, so that a pointer to it is a pointer to the node
 * @seed: of its contents
 * @child: the lower and the higher addresses; a spare node links to the next by the first
 */
struct node {
	struct trial_block block;
	uint64_t seed;
	struct node *child[2];
};

static struct node *root, *spare;

static uint64_t hash(uint64_t value)
{
	value *= 0x9e3779b97f4a7c15;
	value ^= value >> 29;
	return value * 0x9e3779b97f4a7c15;
}

static bool outranks(const struct node *one, const struct node *other)
{
	return hash(one->block.address) > hash(other->block.address);
}

static void keep_spare(struct node *node)
{
	node->child[0] = spare;
	spare = node;
}

void blocks_start(uint64_t count)
{
	struct node *nodes = own_memory(count * sizeof(*nodes));

	while (count)
		keep_spare(&nodes[--count]);
}

const struct trial_block *blocks_add(const struct trial_block *block, uint64_t seed)
{
	struct node *node = spare, **link = &root, *rest;
	struct node **ends[2] = { &node->child[0], &node->child[1] };

	spare = node->child[0];
	*node = (struct node){ .block = *block, .seed = seed };
	while (*link && outranks(*link, node))
		link = &(*link)->child[block->address > (*link)->block.address];

	/* The new node takes the place of a subtree, which is split into its two children. */
	for (rest = *link; rest;) {
		const bool higher = rest->block.address > block->address;

		*ends[higher] = rest;
		ends[higher] = &rest->child[!higher];
		rest = rest->child[!higher];
	}
	*ends[0] = NULL;
	*ends[1] = NULL;
	*link = node;
	return &node->block;
}

uint64_t blocks_remove(const struct trial_block *block)
{
	struct node **link = &root, *node, *parts[2];

	while (&(*link)->block != block)
		link = &(*link)->child[block->address > (*link)->block.address];
	node = *link;

	/* Its two children are joined in its place. */
	memcpy(parts, node->child, sizeof(parts));
	while (parts[0] && parts[1]) {
		const bool higher = outranks(parts[1], parts[0]);

		*link = parts[higher];
		link = &parts[higher]->child[!higher];
		parts[higher] = *link;
	}
	*link = parts[0] ?: parts[1];
	keep_spare(node);
	return node->seed;
}

void blocks_around(uint64_t address, const struct trial_block *around[2])
{
	around[0] = NULL;
	around[1] = NULL;
	for (const struct node *node = root; node;) {
		const bool higher = node->block.address >= address;

		around[higher] = &node->block;
		node = node->child[!higher];
	}
}

/* The eight bytes that hold byte @at.  None is zero, so fresh memory never passes for a copy. */
static uint64_t word_at(const struct trial_block *block, uint64_t at)
{
	return hash((((const struct node *)block)->seed << 32) + at / 8) | 0x8080808080808080;
}

static uint8_t byte_at(const struct trial_block *block, uint64_t at)
{
	const uint64_t word = word_at(block, at);

	return ((const uint8_t *)&word)[at % 8];
}

void block_fill(const struct trial_block *block, uint64_t from)
{
	uint8_t *payload = (uint8_t *)(uintptr_t)block->address;

	while (from < block->size) {
		const uint64_t word = word_at(block, from);

		if (from % 8 == 0 && block->size - from >= 8) {
			__builtin_memcpy(payload + from, &word, 8);
			from += 8;
		} else {
			payload[from] = byte_at(block, from);
			from++;
		}
	}
}

uint64_t block_compare(const struct trial_block *block, uint64_t from, uint64_t to)
{
	const uint8_t *payload = (const uint8_t *)(uintptr_t)block->address;

	while (from < to) {
		const uint64_t word = word_at(block, from);

		if (from % 8 == 0 && to - from >= 8 && !__builtin_memcmp(payload + from, &word, 8))
			from += 8;
		else if (payload[from] == byte_at(block, from))
			from++;
		else
			break;
	}
	return from;
}
