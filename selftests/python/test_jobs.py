# SPDX-License-Identifier: GPL-2.0 OR MIT
"""Every job gets one answer, whatever its workers do."""
import contextlib
import os
import signal
import sys

import numpy

import hmm
from case import PATIENCE, Case


def serve(name: str, flaw: str = "") -> None:
    sys.stderr = open(os.devnull, "w")
    with hmm.attach(name) as heap:
        heap.serve()
        for job in heap:
            if flaw == "killed":
                job.array()[0] = 100
                os.kill(os.getpid(), signal.SIGKILL)
            if flaw == "raises":
                raise RuntimeError
            job.reply(job.array() * 2)


class Jobs(Case):
    def test_a_worker_that_is_killed(self) -> None:
        self.heap.submit(numpy.arange(3), 9)
        self.assert_ends(self.process(serve, self.name, "killed"), -signal.SIGKILL)
        self.process(serve, self.name)
        answer = self.heap.receive(PATIENCE)
        self.assertEqual((hmm.Kind.ANSWER, 9, [200, 2, 4]),
                         (answer.kind, answer.tag, answer.array().tolist()))
        self.assert_empty(self.heap)

    def test_workers_that_raise(self) -> None:
        self.heap.submit(numpy.arange(3), 9)
        for _ in range(3):
            self.assert_empty(self.heap)
            self.assert_ends(self.process(serve, self.name, "raises"), 1)
        answer = self.heap.receive(0)
        self.assertEqual((hmm.Kind.FAILED, 9), (answer.kind, answer.tag))
        self.assertRaises(hmm.JobFailedError, getattr, answer, "data")
        with self.assertRaises(hmm.JobFailedError) as caught:
            answer.array()
        self.assertEqual([0, 1, 2], caught.exception.job.array().tolist())

    def test_a_loop_gives_back_what_it_has_not_answered(self) -> None:
        worker, attempts = self.worker(), []
        self.heap.submit(b"skipped", 1)
        self.heap.submit(b"answered", 2)
        for job in worker:
            attempts.append((job.tag, job.attempt))
            if job.tag == 2:
                break
        job.reply()
        self.assertEqual([(1, 1), (1, 2), (1, 3), (2, 1)], attempts)
        self.assertEqual([hmm.Kind.FAILED, hmm.Kind.ANSWER],
                         [self.heap.receive(0).kind for _ in "ab"])

    def test_a_loop_begun_again_does_too(self) -> None:
        worker = self.worker()
        self.heap.submit(b"job")
        for attempt in 1, 2, 3:
            with contextlib.suppress(KeyError):
                for job in worker:
                    raise KeyError
            self.assertEqual(attempt, job.attempt)

    def test_with_and_dropping_give_a_job_back(self) -> None:
        worker = self.worker()
        self.heap.submit(numpy.arange(3))
        with worker.receive(0) as first:
            self.assert_empty(worker)
        self.assertRaisesRegex(ValueError, "gone back", first.reply)
        kept = worker.receive(0).array()
        third = worker.receive(0)
        # These are of the same block, and their end must not be taken for the job's.
        del first, kept
        self.assert_empty(self.heap)
        third.reply(b"at last")
        self.assertRaisesRegex(ValueError, "had its reply", third.reply, b"again")
        self.assertEqual(b"at last", self.heap.receive(0).data)
        self.assert_empty(self.heap)

    def test_a_batch_is_answered_in_place(self) -> None:
        worker = self.worker()
        for tag in range(4):
            self.heap.submit(numpy.full(2, tag), tag)
        for job in reversed([worker.receive(0) for _ in range(4)]):
            values = job.array()
            values += 10
            job.reply(values)
        self.assertEqual([13, 12, 11, 10], [self.heap.receive(0).array()[0] for _ in range(4)])
        self.assertEqual(4, self.heap.stats().allocs)

    def test_passing_a_jobs_array_on_is_no_answer(self) -> None:
        self.heap.submit(numpy.arange(3))
        worker = self.worker()
        job = worker.receive(0)
        worker.send(job.sender, job.array())
        job.reply()
        self.assertEqual([hmm.Kind.PLAIN, hmm.Kind.ANSWER],
                         [self.heap.receive(0).kind for _ in "ab"])

    def test_a_client_serves_itself(self) -> None:
        self.heap.serve()
        values = self.heap.array(1)
        self.heap.submit(values)
        job = self.heap.receive(0)
        del values
        job.reply(job.array())
        self.assertEqual(hmm.Kind.ANSWER, self.heap.receive(0).kind)

    def test_a_read_only_worker(self) -> None:
        self.heap.submit(numpy.arange(3))
        job = self.worker(read_only=True).receive(0)
        self.assertFalse(job.array().flags.writeable)
        self.assertRaises(PermissionError, job.reply, job.array())
        job.reply(tag=job.array().sum())
        self.assertEqual(3, self.heap.receive(0).tag)

    def test_a_reply_to_a_submitter_that_has_ended_is_dropped(self) -> None:
        self.heap.submit(b"job")
        job = self.worker().receive(0)
        self.heap.close()
        job.reply(b"late")
        self.assertEqual(1, self.live())

    def test_one_thread_submits_everything_first(self) -> None:
        for _ in range(2):
            self.process(serve, self.name)
        for tag in range(200):
            self.heap.submit(numpy.full(4, tag), tag, timeout=PATIENCE)
        answers = {m.tag: m.array()[0] for m in (self.heap.receive(PATIENCE) for _ in range(200))}
        self.assertEqual({tag: 2 * tag for tag in range(200)}, answers)

    def test_sixteen_jobs_are_out_at_most(self) -> None:
        worker = self.worker()
        for _ in range(40):
            self.heap.submit(b"", timeout=0)
            worker.receive(0).reply()
        for _ in range(40):
            self.heap.receive(0)
        for _ in range(16):
            self.heap.submit(b"", timeout=0)
        self.assertRaisesRegex(TimeoutError, "start a worker", self.heap.submit, b"", timeout=0.02)
        self.assertEqual(16, self.heap.stats().jobs)

    def test_depth_allows_more(self) -> None:
        heap = self.attach(depth=40)
        heap.subscribe()
        for _ in range(40):
            heap.submit(b"", timeout=0)
        self.assertRaises(TimeoutError, heap.submit, b"", timeout=0)
