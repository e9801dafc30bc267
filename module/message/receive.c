// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Waiting for a message or a job, and taking it. */
#include <linux/pagemap.h>
#include <linux/uaccess.h>

#include "calls.h"
#include "deadline.h"
#include "job.h"
#include "room.h"

static bool serves(const struct hmm_client *client)
{
	return READ_ONCE(client->inbox.flags) & HMM_INBOX_SERVES;
}

static bool has_mail(const struct hmm_client *client)
{
	return READ_ONCE(client->inbox.waiting.blocks) || hmm_is_shut(client) ||
	       (serves(client) && READ_ONCE(client->heap->mail.nr_jobs));
}

/* True if it could be written without a page fault. */
static bool put_message_now(struct hmm_message __user *to, u64 offset, const struct hmm_hold *hold)
{
	const u64 lost = hold->kind == HMM_MESSAGE_JOB ? hold->attempt + 1 : hold->lost;
	bool written = false;

	pagefault_disable();
	if (user_write_access_begin(to, sizeof(*to))) {
		unsafe_put_user(hold->length, &to->length, fault);
		unsafe_put_user(hold->tag, &to->tag, fault);
		unsafe_put_user(hold->sender, &to->sender, fault);
		unsafe_put_user(lost, &to->lost, fault);
		/* Last, or a call that is repeated might release a block that it never got. */
		unsafe_put_user(offset, &to->offset, fault);
		written = true;
fault:
		user_write_access_end();
	}
	pagefault_enable();
	return written;
}

static void accept(struct hmm_client *client, struct hmm_hold *hold)
{
	hmm_inbox_remove(client, hold);
	if (unlikely(client->inbox.nr_parked))
		hmm_job_unpark(client);
	if (!hold->share)
		hmm_hold_put(client->heap, hold);
	else if (!hold->published && !client->read_only && hold->share->holds == 1)
		hmm_hold_own(client, hold);
	else
		hmm_hand_add(client, hold);
}

/*
 * The caller is told under the lock, so that a message leaves the inbox at the instant
 * at which it has been heard of, and never before.  Returns its kind; -EAGAIN to look
 * again; -ENOBUFS; or -EFAULT if @to needs a page fault.
 */
static int try_receive(struct hmm_client *client, struct hmm_message __user *to)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_hold *hold;
	int kind;

	hold = list_first_entry_or_null(&client->inbox.queue, struct hmm_hold, link);
	if (!hold && serves(client))
		hold = list_first_entry_or_null(&heap->mail.jobs, struct hmm_hold, link);
	if (!hold)
		return hmm_is_shut(client) ? -ESHUTDOWN : -EAGAIN;
	if (hold->kind == HMM_MESSAGE_JOB &&
	    (hold->client->inbox.nr_parked || hmm_is_behind(hold->client, client))) {
		hmm_job_park(&heap->mail, hold);
		return -EAGAIN;
	}
	if (hold->loose && hold->share && client->inbox.held.blocks > 1 &&
	    !hmm_may_pin(client, hold->share))
		return -ENOBUFS;
	if (!put_message_now(to, hmm_hold_offset(heap, hold), hold))
		return -EFAULT;
	hmm_trace_hold(hmm_receive, heap, hold, client->owner.id);
	kind = hold->kind;
	if (kind == HMM_MESSAGE_JOB)
		hmm_job_start(client, hold);
	else
		accept(client, hold);
	return kind;
}

static int wait_for_mail(struct hmm_client *client, ktime_t deadline)
{
	struct hmm_mail *mail = &client->heap->mail;
	const bool worker = serves(client);
	DEFINE_WAIT(message);
	DEFINE_WAIT(job);
	int err = 0;

	/* The task's state is set only once, so that neither wake-up can be missed. */
	if (worker)
		add_wait_queue_exclusive(&mail->workers, &job);
	prepare_to_wait_exclusive(&client->inbox.readers, &message, TASK_INTERRUPTIBLE);
	if (!has_mail(client) && worker == serves(client))
		err = hmm_sleep_until(deadline);
	finish_wait(&client->inbox.readers, &message);
	if (worker)
		finish_wait(&mail->workers, &job);
	return err;
}

/* Only one sleeper is woken for a message or a job.  It may have taken another, or none. */
static void pass_on_wake_up(struct hmm_client *client)
{
	/* Pairs with wq_has_sleeper() in hmm_job_wake(). */
	smp_mb();
	if (READ_ONCE(client->heap->mail.nr_jobs))
		hmm_job_wake(&client->heap->mail);
	if (READ_ONCE(client->inbox.waiting.blocks) && wq_has_sleeper(&client->inbox.readers))
		wake_up_interruptible(&client->inbox.readers);
}

/* Returns the message's kind. */
int hmm_receive(struct hmm_client *client, u64 timeout_ns, struct hmm_message __user *to)
{
	const ktime_t deadline = timeout_ns ? hmm_deadline(timeout_ns) : 0;
	struct hmm_lock *lock = &client->heap->lock;

	hmm_client_use(client);
	for (;;) {
		const bool waits = !has_mail(client);
		int ret = 0;

		if (waits)
			ret = timeout_ns ? wait_for_mail(client, deadline) : -EAGAIN;
		if (ret == -EAGAIN)
			return ret;
		ret = ret ?: hmm_lock_killable(lock);
		if (!ret) {
			ret = try_receive(client, to);
			hmm_unlock(lock);
		}
		if (waits)
			pass_on_wake_up(client);
		if (likely(ret != -EAGAIN && ret != -EFAULT))
			return ret;
		if (ret == -EFAULT && fault_in_subpage_writeable((char __user *)to, sizeof(*to)))
			return -EFAULT;
		if (hmm_env_yield())
			return -EINTR;
	}
}

__poll_t hmm_poll(struct file *file, poll_table *wait)
{
	struct hmm_client *client = file->private_data;
	struct hmm_sender *sender = &client->inbox.sender;
	__poll_t events = 0;

	/* Both, since epoll asks only once, and the client may come to serve later. */
	poll_wait(file, &sender->bell.wait, wait);
	poll_wait(file, &client->heap->mail.job_bell.wait, wait);
	/* Pairs with wq_has_sleeper() in hmm_bell_ring(). */
	smp_mb();
	if (has_mail(client))
		events |= EPOLLIN | EPOLLRDNORM;
	/* A read-only client has no use for POLLOUT unless a reply of its has been refused. */
	if (!READ_ONCE(sender->list) && (!client->read_only || READ_ONCE(sender->wakes)))
		events |= EPOLLOUT | EPOLLWRNORM;
	return events;
}
