# SPDX-License-Identifier: GPL-2.0 OR MIT
"""fork and spawn."""
import os
import pickle
import signal
import time
from typing import Any

import hmm
from case import PATIENCE, Case, KiB


def echo(name: str, parent: int) -> None:
    with hmm.attach(name) as heap:
        heap.send(parent)
        request = heap.receive(PATIENCE)
        request.reply(bytes(request.data)[::-1])


def hold_a_job_and_fork(name: str) -> None:
    heap = hmm.attach(name)
    heap.subscribe()
    heap.serve()
    job = heap.receive(PATIENCE)
    child = os.fork()
    if child:
        heap.send(job.sender, tag=child)
    time.sleep(PATIENCE)


class Processes(Case):
    def test_fork_and_spawn(self) -> None:
        for method in "fork", "spawn":
            child = self.process(echo, self.name, self.heap.id, method=method)
            self.heap.receive(PATIENCE).reply(b"abc")
            self.assertEqual(b"cba", self.heap.receive(PATIENCE).data)
            self.assert_ends(child)

    def test_a_handle_cannot_be_pickled(self) -> None:
        self.assertRaisesRegex(TypeError, "name", pickle.dumps, self.heap)

    def test_an_inherited_handle_raises(self) -> None:
        self.heap.serve()
        self.heap.submit(b"job")
        job, loop = self.heap.receive(0), iter(self.heap)

        def child() -> None:
            calls: list[Any] = [self.heap.receive, self.heap.publish, self.heap.subscribe,
                                self.heap.stats, lambda: self.heap.array(1), lambda: next(loop),
                                job.reply]
            for call in calls:
                self.assertRaisesRegex(ValueError, "parent", call)
            self.assertTrue(self.heap.closed)
            self.heap.close()

        self.assert_ends(self.process(child))
        job.reply()
        self.assertEqual(hmm.Kind.ANSWER, self.heap.receive(0).kind)

    def test_inherited_arrays_are_the_childs_own(self) -> None:
        reader = self.reader()
        views = [self.heap.array(8 * KiB, "u1") for _ in "ab"]
        views[0][:], views[1][:] = 1, 2
        self.heap.publish(views.pop())
        views.append(reader.receive(0).array())
        reader.close()
        go, wait = os.pipe()
        self.addCleanup(os.close, go)
        self.addCleanup(os.close, wait)

        def check(first: int) -> None:
            self.assertEqual([{first}, {2}], [set(view.tobytes()) for view in views])

        def child() -> None:
            os.read(go, 1)
            check(1)
            views[0][:] = 3
            self.assert_ends(self.process(check, 3))
            hmm.attach(self.name).send(parent, views[0])
            views.clear()

        parent = self.heap.id
        started = self.process(child)
        del views[1]
        self.assertEqual(1, self.live())
        self.churn()
        os.write(wait, b"x")
        self.assert_ends(started)
        self.assertEqual((3, 1), (self.heap.receive(0).array().min(), views.pop().max()))

    def test_a_child_keeps_nothing_of_its_parents_alive(self) -> None:
        self.heap.submit(b"job")
        parent = self.process(hold_a_job_and_fork, self.name)
        hello = self.heap.receive(PATIENCE)
        self.addCleanup(os.kill, hello.tag, signal.SIGKILL)
        self.heap.watch(hello.sender)
        parent.kill()
        self.assertEqual(hmm.Kind.ENDED, self.heap.receive(PATIENCE / 2).kind)
        self.assertEqual((0, 1), (self.heap.stats().subscribers, self.heap.stats().jobs))
