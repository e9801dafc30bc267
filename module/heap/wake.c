// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Waking clients that wait for a message, or for room to send one.  The heap's lock is held. */
#include <linux/poll.h>

#include "post.h"

void hmm_inbox_wake_work(struct work_struct *work)
{
	wake_up_interruptible(&container_of(work, struct hmm_inbox, wake)->wait);
}

void hmm_inbox_wake(struct hmm_inbox *inbox, __poll_t events)
{
	if (!wq_has_sleeper(&inbox->wait))
		return;
	/* A client can have any number of threads and epoll sets; they are not woken from here. */
	if (list_is_singular(&inbox->wait.head))
		wake_up_interruptible_poll(&inbox->wait, events);
	else
		schedule_work(&inbox->wake);
}

/* Have poll() withhold POLLOUT from the client of @own until the senders on @list are woken. */
void hmm_sender_block(struct hmm_post *post, struct hmm_inbox *own, struct list_head *list)
{
	if (own->blocked_on && own->blocked_on != list)
		list = &post->blocked;
	list_move(&own->blocked, list);
	WRITE_ONCE(own->blocked_on, list);
}

void hmm_senders_wake(struct list_head *list)
{
	struct hmm_inbox *sender, *next;

	list_for_each_entry_safe(sender, next, list, blocked) {
		list_del_init(&sender->blocked);
		WRITE_ONCE(sender->blocked_on, NULL);
		hmm_inbox_wake(sender, EPOLLOUT | EPOLLWRNORM);
	}
}
