// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client's inbox: setting it up, waiting for it, and taking a message out. */
#include <linux/hrtimer.h>
#include <linux/pagemap.h>
#include <linux/uaccess.h>

#include "calls.h"
#include "letter.h"
#include "trace.h"

static bool has_mail(const struct hmm_inbox *inbox)
{
	return READ_ONCE(inbox->waiting.blocks);
}

/* True if it could be written without a page fault. */
static bool put_message_now(struct hmm_message __user *to, u64 offset, const struct hmm_hold *hold)
{
	const struct hmm_letter *letter = hold->letter;
	bool written = false;

	pagefault_disable();
	if (user_write_access_begin(to, sizeof(*to))) {
		unsafe_put_user(offset, &to->offset, fault);
		unsafe_put_user(letter->length, &to->length, fault);
		unsafe_put_user(letter->tag, &to->tag, fault);
		unsafe_put_user(letter->sender, &to->sender, fault);
		unsafe_put_user(hold->lost, &to->lost, fault);
		written = true;
fault:
		user_write_access_end();
	}
	pagefault_enable();
	return written;
}

/*
 * The caller is told under the lock, so that a message leaves the inbox at the
 * instant at which it has been heard of, and never before.  Returns -EAGAIN if
 * there is none, and -EFAULT if @to needs a page fault.
 */
static int try_receive(struct hmm_client *client, struct hmm_message __user *to)
{
	const struct hmm_heap *heap = client->heap;
	const struct hmm_letter *letter;
	const struct hmm_hold *hold;
	u64 offset;

	hold = list_first_entry_or_null(&client->inbox.queue, struct hmm_hold, link);
	if (!hold)
		return -EAGAIN;
	letter = hold->letter;
	offset = letter->block.size ? hmm_payload(&heap->engine.shape, letter->block.start) : 0;
	if (!put_message_now(to, offset, hold))
		return -EFAULT;
	trace_hmm_receive(heap->id, letter->sender, client->owner.id, offset, letter->length,
			  letter->tag);
	hmm_letter_open(client);
	return 0;
}

/* Sleep once.  @deadline may be NULL; a wait that has one cannot simply be restarted. */
static int wait_for_mail(struct hmm_inbox *inbox, ktime_t *deadline)
{
	DEFINE_WAIT(wait);
	int err = 0;

	prepare_to_wait(&inbox->wait, &wait, TASK_INTERRUPTIBLE);
	if (!has_mail(inbox)) {
		if (signal_pending(current))
			err = deadline ? -EINTR : -ERESTARTSYS;
		else if (!schedule_hrtimeout(deadline, HRTIMER_MODE_ABS))
			err = -ETIMEDOUT;
	}
	finish_wait(&inbox->wait, &wait);
	return err;
}

int hmm_receive(struct hmm_client *client, u64 timeout_ns, struct hmm_message __user *to)
{
	const bool timed = timeout_ns && timeout_ns < KTIME_MAX / 2;
	ktime_t deadline = timed ? ktime_add_ns(ktime_get(), timeout_ns) : 0;
	int err;

	hmm_client_use(client);
	for (;;) {
		if (!has_mail(&client->inbox)) {
			if (!timeout_ns)
				return -EAGAIN;
			err = wait_for_mail(&client->inbox, timed ? &deadline : NULL);
			if (err)
				return err;
		}
		if (hmm_lock_killable(&client->heap->lock))
			return -EINTR;
		err = try_receive(client, to);
		hmm_unlock(&client->heap->lock);
		if (!err)
			return 0;

		if (err == -EFAULT && fault_in_subpage_writeable((char __user *)to, sizeof(*to)))
			return -EFAULT;
		if (hmm_env_yield())
			return -EINTR;
	}
}

int hmm_inbox_set(struct hmm_client *client, const struct hmm_inbox_args *args)
{
	int err;

	if (args->depth > HMM_DEPTH_MAX || args->flags & ~HMM_INBOX_SUBSCRIBED)
		return -EINVAL;
	hmm_client_use(client);
	if (hmm_lock_killable(&client->heap->lock))
		return -EINTR;
	err = hmm_inbox_subscribe(client, args->flags & HMM_INBOX_SUBSCRIBED);
	if (!err) {
		client->inbox.depth = args->depth ?: HMM_DEPTH_DEFAULT;
		hmm_inbox_unblock(client);
	}
	hmm_unlock(&client->heap->lock);
	return err;
}

__poll_t hmm_poll(struct file *file, poll_table *wait)
{
	struct hmm_client *client = file->private_data;
	__poll_t events = 0;

	poll_wait(file, &client->inbox.wait, wait);
	/* Pairs with wq_has_sleeper() in hmm_inbox_wake(). */
	smp_mb();
	if (has_mail(&client->inbox))
		events |= EPOLLIN | EPOLLRDNORM;
	if (!client->read_only && !READ_ONCE(client->inbox.blocked_on))
		events |= EPOLLOUT | EPOLLWRNORM;
	return events;
}
