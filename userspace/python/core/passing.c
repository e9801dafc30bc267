// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Passing blocks.  A call that a signal interrupts runs Python's handlers, and then
 * returns as if its time were up: the caller has the deadline, and tries again.
 */
#include "core.h"

#include <sys/ioctl.h>

/* What client_post() returns in place of a count. */
#define NO_ROOM		(-1)
#define NEEDS_COPY	(-2)

/* False if @err is a failure, or a signal's handler has raised. */
static bool may_try_again(const struct client *client, int err)
{
	if (err == -EAGAIN || err == -ETIMEDOUT || err == -EINTR)
		return !PyErr_CheckSignals();
	client_fail(client, err);
	return false;
}

static bool to_block(PyObject *object, struct block **block)
{
	*block = object == Py_None ? NULL : (struct block *)object;
	if (!*block || Py_TYPE(object) == types.block)
		return true;
	PyErr_SetString(PyExc_TypeError, "expected a block or None");
	return false;
}

/* hmm_post(), with one more hold on @kept, unless that is 0, for the post to use up. */
static int post_and_keep(struct hmm *heap, struct hmm_post_args *post, uint64_t kept)
{
	int ret = kept ? hmm_hold(heap, kept) : 0;

	if (ret)
		return ret;
	ret = hmm_post(heap, post);
	if (ret < 0 && kept)
		hmm_unhold(heap, kept);
	return ret;
}

/* Returns how many it has reached, or a negative errno value. */
static int post_block(struct client *client, struct hmm_post_args *post, const struct block *block,
		      struct block *request)
{
	const bool answers = request && request->job;
	uint64_t kept = block ? block->offset : 0;
	PyThreadState *thread;
	int ret;

	post->offset = kept;
	post->length = block ? block->length : 0;
	if (answers && kept == request->offset)
		kept = 0;
	else if (answers)
		post->release = request->offset;
	else if (block && block->job)
		return -EBUSY;
	else if (request && !block && client->read_only)
		kept = post->release = request->offset;

	/* An answer never waits, and no other thread may settle the job meanwhile. */
	if (answers) {
		ret = post_and_keep(client->heap, post, kept);
		request->job = ret < 0;
		return ret;
	}
	thread = client_enter(client);
	ret = post_and_keep(client->heap, post, kept);
	PyEval_RestoreThread(thread);
	client_put(client);
	return ret;
}

PyObject *client_post(PyObject *self, PyObject *const *args, Py_ssize_t count)
{
	struct client *client = (struct client *)self;
	struct hmm_post_args post = {};
	struct block *block, *request;
	uint64_t flags;
	int ret;

	if (count != 6)
		return PyErr_Format(PyExc_TypeError, "post() takes 6 arguments");
	if (!to_u64(args[1], &post.tag) || !to_u64(args[2], &post.client) ||
	    !to_u64(args[3], &flags) || !to_block(args[4], &request) ||
	    !to_u64(args[5], &post.timeout_ns))
		return NULL;
	block = block_of(args[0]);
	if (PyErr_Occurred() || !client_usable(client))
		return NULL;
	if (request && request->was_job && !request->job)
		return PyErr_Format(PyExc_ValueError,
				    "the job has had its reply, or has gone back to the queue; "
				    "to keep one past a turn of a loop, take it with receive()");
	if (args[0] != Py_None && (!block || block->client != client))
		return PyLong_FromLong(NEEDS_COPY);
	post.flags = flags;

	/* Another thread might release a memoryview while this one waits. */
	Py_XINCREF((PyObject *)block);
	ret = post_block(client, &post, block, request);
	Py_XDECREF((PyObject *)block);
	/* A write would now change what its readers see. */
	if (ret >= 0)
		array_make_read_only(args[0]);
	if (ret >= 0)
		return PyLong_FromLong(ret);
	if (ret == -EBUSY)
		return PyLong_FromLong(NEEDS_COPY);
	return may_try_again(client, ret) ? PyLong_FromLong(NO_ROOM) : NULL;
}

PyObject *client_receive(PyObject *self, PyObject *const *args, Py_ssize_t count)
{
	struct client *client = (struct client *)self;
	struct hmm_receive_args call = {};
	PyThreadState *thread;
	PyObject *result;
	int ret;

	if (count != 3 || !PyType_Check(args[0]) ||
	    !PyType_IsSubtype((PyTypeObject *)args[0], types.message))
		return PyErr_Format(PyExc_TypeError, "receive() takes a type of message, and 2 more");
	if (!to_u64(args[2], &call.timeout_ns) || !client_usable(client))
		return NULL;
	thread = client_enter(client);
	/* Not hmm_receive(), which counts in milliseconds. */
	ret = ioctl(hmm_fd(client->heap), HMM_IOC_RECEIVE, &call);
	ret = ret < 0 ? -errno : ret;
	PyEval_RestoreThread(thread);

	if (ret == HMM_MESSAGE_JOB && client->closed) {
		hmm_free(client->heap, call.message.offset);
		ret = -ESHUTDOWN;
	}
	if (ret >= 0)
		result = message_new((PyTypeObject *)args[0], args[1], client, ret, &call.message);
	else
		result = may_try_again(client, ret) ? Py_NewRef(Py_None) : NULL;
	client_put(client);
	return result;
}
