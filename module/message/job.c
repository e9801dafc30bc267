// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A job is one hold, which is in the heap's queue or in a worker's hand.  All the while
 * it takes a place in its submitter's inbox, which its answer then has.
 */
#include "job.h"

/* A sleeper that is woken and takes no job passes this on; see hmm_receive(). */
void hmm_job_wake(struct hmm_mail *mail)
{
	if (wq_has_sleeper(&mail->workers))
		wake_up_interruptible(&mail->workers);
	else
		hmm_bell_ring(&mail->job_bell, EPOLLIN | EPOLLRDNORM);
}

static void enqueue(struct hmm_mail *mail, struct hmm_hold *job, struct list_head *after)
{
	list_add(&job->link, after);
	WRITE_ONCE(mail->nr_jobs, mail->nr_jobs + 1);
	hmm_job_wake(mail);
}

static void dequeue(struct hmm_mail *mail, struct hmm_hold *job)
{
	list_del(&job->link);
	WRITE_ONCE(mail->nr_jobs, mail->nr_jobs - 1);
}

/* Make a job of a detached hold. */
void hmm_job_submit(struct hmm_client *client, struct hmm_hold *job)
{
	struct hmm_mail *mail = &client->heap->mail;

	hmm_trace_hold(hmm_send, client->heap, job, 0);
	job->kind = HMM_MESSAGE_JOB;
	job->attempt = 0;
	job->client = client;
	list_add_tail(&job->aside, &client->inbox.submitted);
	hmm_tally_add(&client->inbox.jobs, job);
	hmm_hold_charge(job, client->owner.quota);
	enqueue(mail, job, mail->jobs.prev);
}

/* Keep a waiting @job from the workers, whose answers would only pile up. */
void hmm_job_park(struct hmm_mail *mail, struct hmm_hold *job)
{
	dequeue(mail, job);
	list_add_tail(&job->link, &job->client->inbox.parked);
	job->client->inbox.nr_parked++;
	mail->nr_parked++;
}

/* @client's parked jobs go back to the front. */
void hmm_job_unpark(struct hmm_client *client)
{
	struct hmm_mail *mail = &client->heap->mail;

	list_splice_init(&client->inbox.parked, &mail->jobs);
	WRITE_ONCE(mail->nr_jobs, mail->nr_jobs + client->inbox.nr_parked);
	mail->nr_parked -= client->inbox.nr_parked;
	client->inbox.nr_parked = 0;
	hmm_job_wake(mail);
}

/* @worker has been told of a @job that was waiting. */
void hmm_job_start(struct hmm_client *worker, struct hmm_hold *job)
{
	dequeue(&worker->heap->mail, job);
	job->attempt++;
	list_add_tail(&job->link, &worker->inbox.working);
	hmm_hand_add(worker, job);
}

static void stop(struct hmm_client *worker, struct hmm_hold *job)
{
	list_del(&job->link);
	hmm_hand_remove(worker, job);
}

/* Nobody awaits @job any more.  Returns who did, or NULL. */
static struct hmm_client *settle(struct hmm_hold *job)
{
	struct hmm_client *submitter = job->client;

	if (submitter) {
		list_del(&job->aside);
		hmm_tally_sub(&submitter->inbox.jobs, job);
		hmm_hold_refund(job);
		job->client = NULL;
	}
	return submitter;
}

static bool finish(struct hmm_client *worker, struct hmm_hold *job, struct hmm_hold *answer,
		   u8 kind)
{
	struct hmm_client *submitter = settle(job);

	if (answer != job)
		hmm_hold_put(worker->heap, job);
	answer->kind = kind;
	answer->sender = worker->owner.id;
	if (!submitter) {
		hmm_hold_put(worker->heap, answer);
		return false;
	}
	hmm_inbox_add(submitter, answer, false);
	return true;
}

/* @answer is detached, or is the @job in @worker's hand.  False if the submitter has ended. */
bool hmm_job_answer(struct hmm_client *worker, struct hmm_hold *job, struct hmm_hold *answer)
{
	stop(worker, job);
	return finish(worker, job, answer, HMM_MESSAGE_ANSWER);
}

/* @worker lets go of @job without an answer. */
void hmm_job_give_up(struct hmm_client *worker, struct hmm_hold *job)
{
	struct hmm_mail *mail = &worker->heap->mail;

	stop(worker, job);
	if (!job->client || job->attempt == HMM_ATTEMPTS) {
		finish(worker, job, job, HMM_MESSAGE_FAILED);
		return;
	}
	/* Or it would be parked behind those. */
	if (job->client->inbox.nr_parked)
		hmm_job_unpark(job->client);
	enqueue(mail, job, &mail->jobs);
}

/* Its submitter is ending.  A worker that has it in hand keeps the block until it is done. */
void hmm_job_cancel(struct hmm_heap *heap, struct hmm_hold *job)
{
	if (job->client->inbox.nr_parked)
		hmm_job_unpark(job->client);
	settle(job);
	if (job->count)
		return;
	dequeue(&heap->mail, job);
	hmm_hold_put(heap, job);
	hmm_room_made(&heap->mail);
}
