// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A forked child must not keep its parent's client alive, and so cannot keep its blocks.
 * Yet its arrays must show what they did.  So the parent copies the blocks that it has,
 * while it still has them, and the child moves that copy to where the heap was.
 */
#include "core.h"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/param.h>

/* Guards the lists, since a thread can fork without the GIL. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(client_list, client) clients;

/* Only the pages that are written take memory. */
static void copy_blocks(struct client *client)
{
	const struct block *block;
	size_t size = 0;
	char *copy;

	client->copy = NULL;
	LIST_FOREACH(block, &client->blocks, link)
		size = MAX(size, block->offset + block->length);
	client->copy_size = size;
	if (!size)
		return;
	copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
		    -1, 0);
	if (copy == MAP_FAILED)
		return;
	LIST_FOREACH(block, &client->blocks, link)
		memcpy(copy + block->offset, block_bytes(block), block->length);
	client->copy = copy;
}

static void before_fork(void)
{
	struct client *client;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(client, &clients, link)
		copy_blocks(client);
}

static void in_parent(void)
{
	const struct client *client;

	LIST_FOREACH(client, &clients, link)
		if (client->copy)
			munmap(client->copy, client->copy_size);
	pthread_mutex_unlock(&lock);
}

static bool move_copy(const struct client *client)
{
	return client->copy && mremap(client->copy, client->copy_size, client->copy_size,
				      MREMAP_MAYMOVE | MREMAP_FIXED,
				      hmm_base(client->heap)) != MAP_FAILED;
}

static void in_child(void)
{
	static const char warning[] = "hmm: out of memory: this child's arrays are all zeroes\n";
	struct client *client;

	LIST_FOREACH(client, &clients, link) {
		client->inherited = true;
		if (client->copy_size && !move_copy(client))
			(void)!write(STDERR_FILENO, warning, sizeof(warning) - 1);
	}
	LIST_INIT(&clients);
	pthread_mutex_unlock(&lock);
}

/* Returns 0 or a negative errno value.  Either way, client_unlist() must follow. */
int client_list(struct client *client)
{
	static bool registered;
	int err = hmm_close_on_fork(client->heap);

	/* After libhmm's handlers, so that in the child ours has the last word. */
	if (!err && !registered) {
		err = -pthread_atfork(before_fork, in_parent, in_child);
		registered = !err;
	}
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&clients, client, link);
	pthread_mutex_unlock(&lock);
	return err;
}

void client_unlist(struct client *client)
{
	pthread_mutex_lock(&lock);
	if (!client->inherited)
		LIST_REMOVE(client, link);
	pthread_mutex_unlock(&lock);
}

void block_list(struct block *block)
{
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&block->client->blocks, block, link);
	pthread_mutex_unlock(&lock);
}

void block_unlist(struct block *block)
{
	pthread_mutex_lock(&lock);
	LIST_REMOVE(block, link);
	pthread_mutex_unlock(&lock);
}
