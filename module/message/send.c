// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Sending, publishing, submitting and answering.  Each finds its blocks, sees that there
 * is room, gets its memory, and only then takes the block from its sender.
 */
#include "calls.h"
#include "compat.h"
#include "deadline.h"
#include "held.h"
#include "job.h"
#include "room.h"

/* The sender has been set to wait for room.  To its caller that is -EAGAIN. */
#define NO_ROOM (-ENOBUFS)

/**
 * struct sending - one call
 * @client: the sender
 * @args: what it asks for
 * @route: to whom
 * @sent: what @args sends
 * @released: what @args releases
 * @job: that one of the two holds which is a job that this answers; or NULL
 * @refund: granules for which the sender's quota will stop paying
 */
struct sending {
	struct hmm_client *client;
	const struct hmm_post_args *args;
	enum hmm_route route;
	struct hmm_found sent;
	struct hmm_found released;
	struct hmm_hold *job;
	ulong refund;
};

static bool replies_to(const struct sending *s, const struct hmm_hold *hold)
{
	return hold && s->route == HMM_SEND && hold->sender == s->args->client;
}

static int find_released(struct sending *s)
{
	int err = s->args->release == s->args->offset ? -EINVAL :
		  hmm_find_held(s->client, s->args->release, &s->released);

	if (s->client->read_only && (err || !replies_to(s, s->released.hold)))
		return -EACCES;
	if (!err && hmm_is_job(s->released.hold) && replies_to(s, s->released.hold))
		s->job = s->released.hold;
	return err;
}

static int find_sent(struct sending *s)
{
	int err = hmm_find_held(s->client, s->args->offset, &s->sent);
	struct hmm_hold *hold = s->sent.hold;

	if (err)
		return err;
	if (!hold && s->sent.owner != &s->client->owner)
		return -EPERM;
	if (hmm_is_job(hold) && !s->job && replies_to(s, hold))
		s->job = hold;
	else if (hold && (hold->share->holds > 1 || hmm_is_job(hold)))
		return -EBUSY;
	if (!hold || hold->count == 1)
		s->refund = s->sent.block.size;
	if (s->args->length > hmm_usable(&s->client->heap->engine.shape, s->sent.block.size))
		return -EMSGSIZE;
	return 0;
}

static int find_blocks(struct sending *s)
{
	int err;

	s->sent = (struct hmm_found){};
	s->released = (struct hmm_found){};
	s->job = NULL;
	s->refund = 0;
	err = s->args->release ? find_released(s) : 0;
	if (err)
		return err;
	if (s->args->offset)
		return find_sent(s);
	return s->args->length ? -EMSGSIZE : 0;
}

/* Have poll() say when @list is woken. */
static int wait_on(const struct sending *s, struct list_head *list)
{
	hmm_sender_block(&s->client->heap->mail.senders, &s->client->inbox.sender, list);
	return NO_ROOM;
}

static int wait_for_quota(const struct sending *s, struct hmm_quota *quota)
{
	struct hmm_senders *senders = &s->client->heap->mail.senders;

	if (quota)
		quota->awaited = senders;
	return wait_on(s, &senders->any);
}

/* Whether @to has a place for the message, and may pin its block. */
static __always_inline int check_place(const struct sending *s, struct hmm_client *to)
{
	const struct hmm_share new = { .block = s->sent.block, .cgroup = s->client->cgroup };

	if (!hmm_has_place(&to->inbox))
		return wait_on(s, &to->inbox.senders);
	if (!hmm_may_pin(to, s->sent.hold ? s->sent.hold->share : &new))
		return wait_on(s, &to->heap->mail.senders.any);
	if (!s->sent.block.size && to->inbox.waiting.blocks && !hmm_may_queue_tag(to))
		return wait_for_quota(s, to->owner.quota);
	return 0;
}

/* Whether @quota, which may be the sender's own, can take the block, and all that is planned. */
static bool affords(const struct sending *s, const struct hmm_quota *quota)
{
	const u64 more = quota->planned + s->sent.block.size;
	const u64 less = quota == s->client->owner.quota ? s->refund : 0;

	return more <= less || hmm_quota_allows(quota, more - less);
}

/* True if another reader has just lost a message, for the sake of @to's quota. */
static bool relieve(const struct sending *s, struct hmm_client *to)
{
	return s->sent.block.size <= to->owner.quota->limit && hmm_relieve_quota(to);
}

/* Take the block from the sender, as a detached hold.  NULL means -EAGAIN. */
static __always_inline struct hmm_hold *write_message(const struct sending *s, u32 copies)
{
	struct hmm_heap *heap = s->client->heap;
	struct hmm_hold *hold = s->sent.hold;
	const u32 pieces = s->sent.owner ? hmm_share_pieces(s->client) : !hmm_is_job(hold);

	if (hmm_pool_reserve(heap, copies + pieces))
		return NULL;
	if (s->sent.owner) {
		hold = hmm_hold_share(s->client, s->sent.block);
		if (!hold)
			return NULL;
	} else if (!hold) {
		hold = hmm_hold_new(heap, NULL);
	} else if (!hmm_is_job(hold)) {
		hold = hmm_hold_new(heap, hold->share);
		hmm_let_go(s->client, s->sent.hold);
	}
	hold->length = s->args->length;
	hold->tag = s->args->tag;
	hold->sender = s->client->owner.id;
	return hold;
}

static int try_send(const struct sending *s)
{
	struct hmm_client *to = hmm_client_find(s->client->heap, s->args->client);
	struct hmm_quota *own = s->client->owner.quota;
	struct hmm_hold *hold;
	int err;

	if (!to || hmm_is_shut(to))
		return -ESRCH;
	err = check_place(s, to);
	if (err)
		return err;
	if (to->owner.quota && !affords(s, to->owner.quota))
		return relieve(s, to) ? -EAGAIN : -EDQUOT;
	hold = write_message(s, 0);
	if (!hold)
		return -EAGAIN;
	/* A quota that both share pays once. */
	if (own && own != to->owner.quota)
		hmm_hold_charge(hold, own);
	hmm_inbox_add(to, hold, false);
	return 1;
}

static int try_submit(const struct sending *s)
{
	struct hmm_hold *hold;
	int err = s->args->offset ? check_place(s, s->client) : -EINVAL;

	if (err)
		return err;
	hold = write_message(s, 0);
	if (!hold)
		return -EAGAIN;
	hmm_job_submit(s->client, hold);
	return 1;
}

/* The job has kept a place for this. */
static int try_answer(const struct sending *s)
{
	struct hmm_hold *hold = write_message(s, 0);

	return hold ? hmm_job_answer(s->client, s->job, hold) : -EAGAIN;
}

/* Whether the message must reach the subscriber @to, and may then not be taken back. */
static bool is_owed(const struct sending *s, const struct hmm_client *to)
{
	return s->args->flags & HMM_PUBLISH_ALL && !(to->inbox.flags & HMM_INBOX_LATEST);
}

static int plan_for(const struct sending *s, struct hmm_client *to)
{
	struct hmm_quota *quota = to->owner.quota;
	int err = check_place(s, to);

	if (err || !quota)
		return err;
	if (s->sent.block.size > quota->limit && !affords(s, quota))
		return -EDQUOT;
	if (!affords(s, quota))
		return relieve(s, to) ? -EAGAIN : wait_for_quota(s, quota);
	quota->planned += s->sent.block.size;
	return 0;
}

/* Whether all to whom the message is owed can take it.  Several may share a quota. */
static int check_all(const struct sending *s)
{
	struct hmm_client *to;
	int err = 0;

	hmm_for_each_subscriber(to, s->client->heap)
		if (!err && is_owed(s, to))
			err = plan_for(s, to);
	hmm_for_each_subscriber(to, s->client->heap)
		if (to->owner.quota)
			to->owner.quota->planned = 0;
	return err;
}

static int try_publish(const struct sending *s)
{
	struct hmm_heap *heap = s->client->heap;
	u32 allowance = HMM_ALLOWANCE;
	struct hmm_client *to;
	struct hmm_hold *hold;
	int reached = s->args->flags & HMM_PUBLISH_ALL ? check_all(s) : 0;

	if (reached)
		return reached;
	hmm_for_each_subscriber(to, heap)
		if (to->inbox.flags & HMM_INBOX_LATEST && !hmm_drop_oldest(to, s->sent.block.size))
			return -EAGAIN;
	hold = write_message(s, heap->mail.nr_subscribers);
	if (!hold)
		return -EAGAIN;
	hold->published = true;
	/* These go first, or another might take the share of a quota that was planned for them. */
	hmm_for_each_subscriber(to, heap)
		if (is_owed(s, to))
			hmm_inbox_add(to, hmm_hold_copy(heap, hold), false);
	hmm_for_each_subscriber(to, heap)
		reached += is_owed(s, to) || hmm_offer(to, hold, &allowance);
	if (s->args->flags & HMM_PUBLISH_RETAIN) {
		hmm_hold_charge(hold, s->client->owner.quota);
		swap(hold, heap->mail.retained);
		hmm_room_made(&heap->mail);
	}
	if (hold)
		hmm_hold_put(heap, hold);
	return reached;
}

/* Returns the number of inboxes reached; -EAGAIN asks for another attempt. */
static int attempt(struct sending *s)
{
	int ret = hmm_is_shut(s->client) ? -ESHUTDOWN : find_blocks(s);

	if (ret)
		return ret;
	if (s->job)
		ret = try_answer(s);
	else if (s->route == HMM_SEND)
		ret = try_send(s);
	else
		ret = s->route == HMM_PUBLISH ? try_publish(s) : try_submit(s);
	if (ret < 0)
		return ret;
	if (s->released.owner)
		hmm_block_free(s->client->heap, s->released.owner, s->released.block);
	else if (s->released.hold && s->released.hold != s->job)
		hmm_let_go(s->client, s->released.hold);
	hmm_report(s->client->heap);
	return ret;
}

/* Called with the lock held, which it drops.  @wakes is the sender's at the last attempt. */
static noinline int attempt_slowly(struct sending *s, u64 *wakes)
{
	struct hmm_heap *heap = s->client->heap;
	struct hmm_commit commit;
	int ret;

	hmm_retry_begin(s->client, &commit);
	while ((ret = attempt(s)) == -EAGAIN) {
		ret = hmm_make_room(s->client, &commit, ret, 0);
		if (ret)
			break;
	}
	*wakes = s->client->inbox.sender.wakes;
	heap->failed += ret == -ENOMEM;
	hmm_retry_unlock(heap, &commit, false);
	return ret;
}

static int wait_for_room(struct hmm_sender *sender, u64 wakes, ktime_t deadline)
{
	DEFINE_WAIT(wait);
	int err = 0;

	prepare_to_wait(&sender->bell.wait, &wait, TASK_INTERRUPTIBLE);
	if (READ_ONCE(sender->wakes) == wakes)
		err = hmm_sleep_until(deadline);
	finish_wait(&sender->bell.wait, &wait);
	return err;
}

/* Returns the number of inboxes that the message has reached. */
int hmm_send(struct hmm_client *client, const struct hmm_post_args *args, enum hmm_route route)
{
	const ktime_t deadline = args->timeout_ns ? hmm_deadline(args->timeout_ns) : 0;
	const u32 known = route == HMM_PUBLISH ? HMM_PUBLISH_ALL | HMM_PUBLISH_RETAIN : 0;
	struct sending sending __uninitialized;
	u64 wakes;
	int ret;

	if (client->read_only && (args->offset || !args->release))
		return -EACCES;
	if (args->pad || args->flags & ~known)
		return -EINVAL;
	sending.client = client;
	sending.args = args;
	sending.route = route;
	hmm_client_use(client);
	do {
		if (hmm_lock_to_change_killable(client->heap))
			return -EINTR;
		ret = attempt(&sending);
		wakes = client->inbox.sender.wakes;
		if (unlikely(ret == -EAGAIN))
			ret = attempt_slowly(&sending, &wakes);
		else
			hmm_unlock_changed(client->heap);
		if (likely(ret != NO_ROOM))
			return ret;
		ret = deadline ? wait_for_room(&client->inbox.sender, wakes, deadline) : -EAGAIN;
	} while (!ret);
	return ret;
}
