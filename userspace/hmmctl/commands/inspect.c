// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Commands that list a heap, count it and check it. */
#include <sys/param.h>

#include "heap.h"
#include "inspect_malloc.h"
#include "rules.h"

void heap_print_list(const struct hmm *heap, uint32_t flags)
{
	struct walker walker = { .heap = heap, .flags = flags };
	const struct hmm_info info = heap_info(heap);
	const struct hmm_block *b;

	printf("# head %llu break %llu\n", info.head, info.brk);
	printf("#%9s %10s %10s %10s %10s\n", "offset", "end", "size", flags ? "state" : "prev",
	       flags ? "owner" : "next");
	while ((b = walker_next(&walker))) {
		printf("%10llu %10llu %10llu ", b->start, b->start + b->size, b->size);
		if (!flags)
			printf("%10llu %10llu\n", b->prev, b->next);
		else if (b->owner)
			printf("%10s %10llu\n", "live", b->owner);
		else if (b->flags & HMM_BLOCK_MESSAGE)
			printf("%10s %10s\n", "message", "-");
		else
			printf("%10s %10s\n", b->flags & HMM_BLOCK_FREE ? "free" : "persistent",
			       "-");
	}
}

static int cmd_list(const struct cli *cli)
{
	struct hmm *heap = heap_open(cli);

	heap_print_list(heap, cli->options[OPT_BLOCKS] ? HMM_WALK_ALL : 0);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command list_command = {
	.name = "list",
	.summary = "Print the free list."
		   "\vOffsets are those of headers, and sizes include the tags.",
	.options = OPTIONS(OPTION("blocks", OPT_BLOCKS, NULL, "list all blocks, by address"),
			   PID_OPTION, HEAP_OPTION),
	.run = cmd_list,
};

static void describe_state(struct record *record, const struct hmm_info *info)
{
	record_number(record, "heap", info->heap);
	rules_describe(record, &info->config);
	record_number(record, "break", info->brk);
	record_number(record, "peak_break", info->peak_brk);
	record_number(record, "live_blocks", info->live.blocks);
	record_number(record, "live_bytes", info->live.bytes);
	record_number(record, "free_blocks", info->free.blocks);
	record_number(record, "free_bytes", info->free.bytes);
	record_number(record, "largest_free", info->largest_free);
	record_number(record, "persistent_blocks", info->persistent.blocks);
	record_number(record, "persistent_bytes", info->persistent.bytes);
	record_number(record, "message_blocks", info->messages.blocks);
	record_number(record, "message_bytes", info->messages.bytes);
	record_number(record, "subscribers", info->subscribers);
	record_number(record, "allocs", info->allocs);
	record_number(record, "frees", info->frees);
	record_number(record, "reallocs", info->reallocs);
	record_number(record, "failed", info->failed);
	record_number(record, "damaged", info->damaged);
	record_number(record, "committed", info->committed);
	record_number(record, "bookkeeping", info->bookkeeping);
	record_number(record, "workers", info->workers);
	record_number(record, "jobs", info->jobs);
	record_number(record, "keep", info->keep);
}

/* The kernel sees neither the tags of a drop-in malloc, nor its blocks outside the heap. */
static void describe_heap(struct record *record, const struct cli *cli, const struct hmm *heap,
			  struct hmm_info info)
{
	struct hmm_ledger ledger = {};
	const bool is_malloc = malloc_ledger(cli, heap, &ledger);

	info.damaged += ledger.damaged;
	info.live.blocks += ledger.mapped_blocks;
	info.live.bytes += ledger.mapped_bytes;
	describe_state(record, &info);
	if (is_malloc) {
		record_number(record, "mapped_blocks", ledger.mapped_blocks);
		record_number(record, "mapped_bytes", ledger.mapped_bytes);
	}
}

static void describe_inbox(struct record *row, const struct hmm *heap, uint64_t id)
{
	struct hmm_inbox_info inbox = {};
	uint64_t cursor = id;

	must(hmm_inboxes(heap, &cursor, &inbox, 1), "list the inboxes");
	/* The client may have gone since it was listed. */
	if (inbox.id != id)
		inbox = (struct hmm_inbox_info){};
	record_text(row, "subscribed", inbox.flags & HMM_INBOX_SUBSCRIBED ? "yes" : "no");
	record_number(row, "waiting", inbox.waiting.blocks);
	record_number(row, "waiting_bytes", inbox.waiting.bytes);
	record_number(row, "shared", inbox.shared.blocks);
	record_number(row, "shared_bytes", inbox.shared.bytes);
	record_number(row, "lost", inbox.lost);
	record_number(row, "quota", inbox.quota);
}

static bool uses_inboxes(const struct hmm *heap)
{
	struct hmm_inbox_info inbox;
	uint64_t cursor = 0;

	while (must(hmm_inboxes(heap, &cursor, &inbox, 1), "list the inboxes"))
		if (inbox.flags || inbox.waiting.blocks || inbox.shared.blocks || inbox.lost ||
		    inbox.quota)
			return true;
	return false;
}

/* All but @self, which is this command's own. */
static void describe_clients(struct table *table, const struct hmm *heap, uint64_t self,
			     bool with_inboxes)
{
	struct hmm_client_info client;
	uint64_t cursor = 0;

	while (must(hmm_clients(heap, &cursor, &client, 1), "list the clients")) {
		struct record *row;

		if (client.id == self)
			continue;
		row = table_add(table);
		record_number(row, "client", client.id);
		record_number(row, "blocks", client.held.blocks);
		record_number(row, "bytes", client.held.bytes);
		record_number(row, "pid", client.pid);
		record_text(row, "command", client.comm);
		if (with_inboxes)
			describe_inbox(row, heap, client.id);
	}
}

static int cmd_stats(const struct cli *cli)
{
	struct hmm *heap = heap_open(cli);
	const struct hmm_info info = heap_info(heap);
	struct table clients = {};
	struct record state = {};

	describe_heap(&state, cli, heap, info);
	describe_clients(&clients, heap, cli->options[OPT_PID] ? 0 : info.client,
			 cli->options[OPT_JSON] || uses_inboxes(heap));
	if (cli->options[OPT_JSON]) {
		record_print_json(&state, "clients", &clients);
	} else {
		record_print(stdout, &state);
		if (clients.count)
			putchar('\n');
		table_print(stdout, &clients);
	}
	free(clients.rows);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command stats_command = {
	.name = "stats",
	.summary = "Print the rules, the counters, and who holds, awaits and has lost how much.",
	.options = OPTIONS(JSON_OPTION, PID_OPTION, HEAP_OPTION),
	.run = cmd_stats,
};

/* @count records of @total. */
static uint64_t print_damage(FILE *out, const struct hmm_damage *damage, uint64_t count,
			     uint64_t total)
{
	static const char *const tags[] = { HMM_TAG_NAMES };

	for (uint64_t i = 0; i < count; i++)
		fprintf(out, "offset %llu: the %s holds %#llx, not %#llx\n", damage[i].offset,
			tags[damage[i].tag], damage[i].found, damage[i].expected);
	if (total)
		fprintf(out, "%" PRIu64 " damaged tag%s%s; the allocator itself is unharmed\n",
			total, total == 1 ? "" : "s", total > count ? ", not all shown" : "");
	return total;
}

uint64_t heap_check(FILE *out, const struct hmm *heap)
{
	struct hmm_damage damage[HMM_PAGE_MAX];
	uint64_t total;
	int count = must(hmm_check(heap, 0, damage, HMM_PAGE_MAX, &total), "check the heap");

	return print_damage(out, damage, count, total);
}

/* The kernel has checked the index of a drop-in malloc's heap, but cannot see its tags. */
static uint64_t check_malloc(const struct cli *cli, const struct hmm *heap)
{
	struct hmm_damage damage[HMM_PAGE_MAX];
	const uint64_t total = malloc_check(cli, heap, damage, HMM_PAGE_MAX);

	return print_damage(stdout, damage, MIN(total, HMM_PAGE_MAX), total);
}

static int cmd_check(const struct cli *cli)
{
	struct hmm *heap = heap_open(cli);
	uint64_t damaged = heap_check(stdout, heap);

	damaged += check_malloc(cli, heap);
	if (!damaged)
		puts("ok");
	hmm_close(heap);
	return damaged ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command check_command = {
	.name = "check",
	.summary = "Compare every tag with what was written.\vThe exit status is 1 on damage.",
	.options = OPTIONS(PID_OPTION, HEAP_OPTION),
	.run = cmd_check,
};
