// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "wake.h"

/* The most senders that are woken in one hold of the lock. */
#define AT_ONCE 8

static void bell_work(struct work_struct *work)
{
	wake_up_interruptible_all(&container_of(work, struct hmm_bell, work)->wait);
}

void hmm_bell_init(struct hmm_bell *bell)
{
	init_waitqueue_head(&bell->wait);
	INIT_WORK(&bell->work, bell_work);
}

void hmm_bell_ring_waiters(struct hmm_bell *bell, __poll_t events)
{
	if (list_is_singular(&bell->wait.head))
		wake_up_interruptible_poll(&bell->wait, events);
	else
		schedule_work(&bell->work);
}

static void wake_some(struct hmm_senders *senders)
{
	for (int i = 0; i < AT_ONCE && !list_empty(&senders->waking); i++) {
		struct hmm_sender *one = list_first_entry(&senders->waking, typeof(*one), link);

		list_del_init(&one->link);
		WRITE_ONCE(one->list, NULL);
		WRITE_ONCE(one->wakes, one->wakes + 1);
		hmm_bell_ring(&one->bell, EPOLLOUT | EPOLLWRNORM);
	}
	if (!list_empty(&senders->waking))
		schedule_work(&senders->work);
}

static void senders_work(struct work_struct *work)
{
	struct hmm_senders *senders = container_of(work, struct hmm_senders, work);

	hmm_lock(senders->lock);
	wake_some(senders);
	hmm_unlock(senders->lock);
}

void hmm_senders_init(struct hmm_senders *senders, struct hmm_lock *lock)
{
	INIT_LIST_HEAD(&senders->any);
	INIT_LIST_HEAD(&senders->waking);
	INIT_WORK(&senders->work, senders_work);
	senders->lock = lock;
}

/* Have poll() withhold POLLOUT from @own until @list is woken, or whatever it waits for already. */
void hmm_sender_block(struct hmm_senders *senders, struct hmm_sender *own, struct list_head *list)
{
	if (own->list && !list_empty(&senders->waking))
		list = &senders->waking;	/* it may be there, and owed a wake-up */
	else if (own->list && own->list != list)
		list = &senders->any;
	list_move_tail(&own->link, list);
	WRITE_ONCE(own->list, list);
}

void hmm_senders_wake_list(struct hmm_senders *senders, struct list_head *list)
{
	list_splice_tail_init(list, &senders->waking);
	wake_some(senders);
}
