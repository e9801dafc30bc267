/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A job's way from its submitter, through workers, to its answer.  The heap's lock is held. */
#ifndef HMM_JOB_H
#define HMM_JOB_H

#include "inbox.h"

void hmm_job_submit(struct hmm_client *client, struct hmm_hold *job);
void hmm_job_park(struct hmm_mail *mail, struct hmm_hold *job);
void hmm_job_unpark(struct hmm_client *client);
void hmm_job_start(struct hmm_client *worker, struct hmm_hold *job);
bool hmm_job_answer(struct hmm_client *worker, struct hmm_hold *job, struct hmm_hold *answer);
void hmm_job_give_up(struct hmm_client *worker, struct hmm_hold *job);
void hmm_job_cancel(struct hmm_heap *heap, struct hmm_hold *job);

/* This needs no lock. */
void hmm_job_wake(struct hmm_mail *mail);

#endif /* HMM_JOB_H */
