// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Handles: attaching, allocating, counters and closing. */
#include "core.h"

/* The most that the preset's layout can address. */
#define NARROW_LIMIT (1ULL << 32)

/* Raises the subclass of OSError that goes with @err.  @name may be NULL. */
static PyObject *fail(int err, const char *text, const char *name)
{
	PyObject *args = name ? Py_BuildValue("isN", -err, text, PyUnicode_DecodeFSDefault(name)) :
				Py_BuildValue("is", -err, text);

	if (args)
		PyErr_SetObject(PyExc_OSError, args);
	Py_XDECREF(args);
	return NULL;
}

bool client_usable(const struct client *client)
{
	if (client->inherited)
		PyErr_SetString(PyExc_ValueError,
				"this handle is the parent process's: call hmm.attach() again");
	else if (client->closed)
		PyErr_SetString(PyExc_ValueError, "the heap is closed");
	return !client->inherited && !client->closed;
}

/* Where libhmm's remedy is not for a Python program, this has its own. */
static const char *explain(const struct client *client, int err)
{
	switch (-err) {
	case EACCES:
		if (!client->read_only)
			break;
		return "the heap is attached read-only, and can only receive, and reply without data";
	case ENOBUFS:
		return "this reader holds too much of the heap: drop some messages and their arrays";
	case EDQUOT:
		return "past a quota: drop some arrays, or attach with a larger quota";
	case ESRCH:
		return "no such client: it has ended, or that was never a heap's id";
	}
	return hmm_strerror(err);
}

PyObject *client_fail(const struct client *client, int err)
{
	return client_usable(client) ? fail(err, explain(client, err), NULL) : NULL;
}

void client_put(struct client *client)
{
	if (--client->users)
		return;
	client_unlist(client);
	hmm_close(client->heap);
	client->heap = NULL;
}

/* Release the GIL.  The heap stays open until the client_put() that must follow. */
PyThreadState *client_enter(struct client *client)
{
	client->users++;
	return PyEval_SaveThread();
}

static int attach(const char *name, uint32_t flags, uint64_t limit, uint64_t quota,
		  struct hmm **heap)
{
	struct hmm_config config;
	int err;

	if (!limit)
		return hmm_attach(name, NULL, flags, quota, heap);
	err = hmm_preset("shared", &config);
	if (err)
		return err;
	config.limit = limit;
	if (limit > NARROW_LIMIT)
		config.layout = HMM_LAYOUT_WIDE;
	return hmm_attach(name, &config, flags, quota, heap);
}

/* Why this package cannot use a heap, or NULL. */
static const char *objection(const struct hmm *heap)
{
	struct hmm_info info;

	if (hmm_get_info(heap, &info) || info.abi_version < HMM_ABI_VERSION)
		return "the module is older than this package: install and load the same release";
	if (info.config.flags & HMM_CONFIG_NO_STORE)
		return "that heap is index-only, and has no memory: use another name";
	return NULL;
}

/* It keeps the GIL, so that no os.fork() comes before client_list(). */
PyObject *client_attach(PyObject *module, PyObject *args)
{
	uint64_t limit, quota;
	struct client *client;
	const char *name, *why;
	struct hmm *heap;
	int read_only, err;

	if (!PyArg_ParseTuple(args, "ypO&O&", &name, &read_only, to_u64, &limit, to_u64, &quota))
		return NULL;
	err = attach(name, read_only ? HMM_FILE_READ_ONLY : 0, limit, quota, &heap);
	if (err == -EINVAL && limit)
		return PyErr_Format(PyExc_ValueError,
				    "a heap's limit is from a few blocks to 256 GiB, not %llu bytes",
				    (unsigned long long)limit);
	if (err < 0)
		return fail(err, hmm_strerror(err), err == -ENOENT ? NULL : name);

	why = objection(heap);
	client = why ? NULL : (struct client *)PyType_GenericAlloc(types.client, 0);
	if (!client) {
		hmm_close(heap);
		return why ? fail(-EOPNOTSUPP, why, name) : NULL;
	}
	client->heap = heap;
	client->users = 1;
	client->read_only = read_only;
	err = client_list(client);
	if (!err)
		return (PyObject *)client;
	Py_DECREF(client);
	return fail(err, hmm_strerror(err), name);
}

/* To other clients this one ends here, even if arrays keep its file open. */
static PyObject *client_close(PyObject *self, PyObject *unused)
{
	struct client *client = (struct client *)self;
	struct block *block;

	if (client->closed)
		return Py_NewRef(Py_None);
	client->closed = true;
	if (client->users > 1) {
		/* First, or another of its threads might take the jobs that it gives back. */
		hmm_set_inbox(client->heap, 0, HMM_INBOX_SHUT);
		LIST_FOREACH(block, &client->blocks, link)
			block_give_back(block);
	}
	client_put(client);
	return Py_NewRef(Py_None);
}

static void client_dealloc(PyObject *self)
{
	Py_DECREF(client_close(self, NULL));
	free_object(self);
}

static PyObject *client_alloc(PyObject *self, PyObject *const *args, Py_ssize_t count)
{
	struct client *client = (struct client *)self;
	struct block *block = NULL;
	struct hmm_result result;
	PyThreadState *thread;
	Py_ssize_t head_size;
	uint64_t size;
	char *head;
	int err;

	if (count != 2)
		return PyErr_Format(PyExc_TypeError, "alloc() takes 2 arguments");
	if (!to_u64(args[0], &size) || PyBytes_AsStringAndSize(args[1], &head, &head_size) ||
	    !client_usable(client))
		return NULL;
	if (size > (uint64_t)(PY_SSIZE_T_MAX - head_size))
		return PyErr_Format(PyExc_OverflowError, "%R bytes cannot be addressed", args[0]);
	size += head_size;

	thread = client_enter(client);
	err = hmm_alloc(client->heap, size ?: 1, 0, 0, &result);
	PyEval_RestoreThread(thread);
	if (err < 0) {
		client_fail(client, err);
	} else {
		memcpy(hmm_ptr(client->heap, result.offset), head, head_size);
		block = block_new(client, result.offset, size, true);
	}
	client_put(client);
	return (PyObject *)block;
}

static PyObject *none_unless(const struct client *client, int err)
{
	return err < 0 ? client_fail(client, err) : Py_NewRef(Py_None);
}

static PyObject *client_set_inbox(PyObject *self, PyObject *args)
{
	struct client *client = (struct client *)self;
	unsigned int depth, flags;

	if (!PyArg_ParseTuple(args, "II", &depth, &flags) || !client_usable(client))
		return NULL;
	return none_unless(client, hmm_set_inbox(client->heap, depth, flags));
}

static PyObject *call_with_u64(PyObject *self, PyObject *arg, int (*call)(struct hmm *, uint64_t))
{
	struct client *client = (struct client *)self;
	uint64_t value;

	if (!to_u64(arg, &value) || !client_usable(client))
		return NULL;
	return none_unless(client, call(client->heap, value));
}

static PyObject *client_watch(PyObject *self, PyObject *id)
{
	return call_with_u64(self, id, hmm_watch);
}

static PyObject *client_keep(PyObject *self, PyObject *bytes)
{
	return call_with_u64(self, bytes, hmm_keep);
}

static PyObject *client_counters(PyObject *self, PyObject *unused)
{
	const struct client *client = (struct client *)self;
	struct hmm_inbox_info inbox;
	struct hmm_info info;
	uint64_t cursor;
	int err;

	if (!client_usable(client))
		return NULL;
	cursor = hmm_id(client->heap);
	err = hmm_get_info(client->heap, &info) ?: hmm_inboxes(client->heap, &cursor, &inbox, 1);
	if (err < 0)
		return client_fail(client, err);
	return Py_BuildValue("{sK sK sK sK sK sK sK sK sI sK sK sK sK sK}",
			     "limit", info.config.limit, "committed", info.committed,
			     "keep", info.keep, "live_blocks", info.live.blocks,
			     "live_bytes", info.live.bytes, "allocs", info.allocs,
			     "frees", info.frees, "failed", info.failed, "clients", info.clients,
			     "subscribers", info.subscribers, "workers", info.workers,
			     "jobs", info.jobs, "waiting", inbox.waiting.blocks,
			     "lost", inbox.lost);
}

static PyObject *client_fileno(PyObject *self, PyObject *unused)
{
	const struct client *client = (struct client *)self;

	return client_usable(client) ? PyLong_FromLong(hmm_fd(client->heap)) : NULL;
}

static PyObject *client_id(PyObject *self, PyObject *unused)
{
	const struct client *client = (struct client *)self;

	return client_usable(client) ? PyLong_FromUnsignedLongLong(hmm_id(client->heap)) : NULL;
}

static PyObject *client_is_closed(PyObject *self, void *unused)
{
	const struct client *client = (struct client *)self;

	return PyBool_FromLong(client->closed || client->inherited);
}

#define METHOD(name, flags, signature, doc) \
	{ #name, (PyCFunction)(void (*)(void))client_##name, flags, #name signature "\n--\n\n" doc }

static PyMethodDef methods[] = {
	METHOD(alloc, METH_FASTCALL, "($self, size, head, /)",
	       "A block that holds head, and then size more bytes."),
	METHOD(post, METH_FASTCALL, "($self, data, tag, to, flags, request, timeout_ns, /)",
	       "Send, publish, submit or reply.  Returns how many it has reached."),
	METHOD(receive, METH_FASTCALL, "($self, type, port, timeout_ns, /)",
	       "The next message, as an object of that type; or None."),
	METHOD(set_inbox, METH_VARARGS, "($self, depth, flags, /)", "As hmm_set_inbox()."),
	METHOD(watch, METH_O, "($self, client, /)", "As hmm_watch()."),
	METHOD(keep, METH_O, "($self, size, /)", "As hmm_keep()."),
	METHOD(counters, METH_NOARGS, "($self, /)", "The fields of hmm.Stats."),
	METHOD(fileno, METH_NOARGS, "($self, /)", "As hmm_fd()."),
	METHOD(id, METH_NOARGS, "($self, /)", "As hmm_id()."),
	METHOD(close, METH_NOARGS, "($self, /)", "End the client, but for its blocks."),
	{},
};

static PyGetSetDef properties[] = {
	{ .name = "closed", .get = client_is_closed, .doc = "Whether it is closed or inherited." },
	{},
};

static PyType_Slot slots[] = {
	{ Py_tp_doc, "A client of a heap." },
	{ Py_tp_dealloc, client_dealloc },
	{ Py_tp_methods, methods },
	{ Py_tp_getset, properties },
	{},
};

PyType_Spec client_spec = {
	.name = "hmm._core.Client",
	.basicsize = sizeof(struct client),
	.flags = SEALED,
	.slots = slots,
};
