// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What has been received: the base of hmm.Message, which adds the methods. */
#include "core.h"

#include <structmember.h>

struct message {
	PyObject ob_base;
	struct block *block;
	PyObject *port;
	unsigned long long tag;
	unsigned long long sender;
	unsigned long long lost;
	unsigned long long attempt;
	int kind;
};

/* A job's block gets a hold of its own, which outlasts the job. */
static struct block *job_block(struct client *client, const struct hmm_message *job)
{
	int err = hmm_hold(client->heap, job->offset);
	struct block *block = NULL;

	if (err)
		client_fail(client, err);
	else
		block = block_new(client, job->offset, job->length, !client->read_only);
	if (block)
		block->job = block->was_job = true;
	else
		hmm_free(client->heap, job->offset);
	return block;
}

/* An object of @type, a subclass.  It takes over what @client has received, even if it fails. */
PyObject *message_new(PyTypeObject *type, PyObject *port, struct client *client, int kind,
		      const struct hmm_message *received)
{
	const bool job = kind == HMM_MESSAGE_JOB;
	struct block *block = NULL;
	struct message *message;

	if (received->offset) {
		block = job ? job_block(client, received) :
			      block_new(client, received->offset, received->length, false);
		if (!block)
			return NULL;
	}
	message = (struct message *)PyType_GenericAlloc(type, 0);
	if (!message) {
		Py_XDECREF((PyObject *)block);
		return NULL;
	}
	message->block = block;
	message->port = Py_NewRef(port);
	message->tag = received->tag;
	message->sender = received->sender;
	message->lost = job ? 0 : received->lost;
	message->attempt = job ? received->attempt : 0;
	message->kind = kind;
	return (PyObject *)message;
}

static void message_dealloc(PyObject *self)
{
	struct message *message = (struct message *)self;

	/* Its arrays may live on, but they cannot reply. */
	if (message->block)
		block_give_back(message->block);
	Py_XDECREF((PyObject *)message->block);
	Py_DECREF(message->port);
	free_object(self);
}

static PyObject *message_as_plain(PyObject *self, PyObject *unused)
{
	const struct message *from = (struct message *)self;
	struct message *plain = (struct message *)PyType_GenericAlloc(Py_TYPE(self), 0);

	if (plain) {
		plain->block = (struct block *)Py_XNewRef((PyObject *)from->block);
		plain->port = Py_NewRef(from->port);
		plain->tag = from->tag;
		plain->sender = from->sender;
	}
	return (PyObject *)plain;
}

static PyMethodDef methods[] = {
	{ "_as_plain", message_as_plain, METH_NOARGS,
	  "_as_plain($self, /)\n--\n\nA plain message with the same block, tag and sender." },
	{},
};

#define FIELD(name, field, type, doc) { name, type, offsetof(struct message, field), READONLY, doc }

static PyMemberDef members[] = {
	FIELD("tag", tag, T_ULONGLONG, "The sender's number, from 0 to 2**64 - 1."),
	FIELD("sender", sender, T_ULONGLONG, "The id of its sender, or of the client that ended."),
	FIELD("lost", lost, T_ULONGLONG, "Published messages that were missed just before it."),
	FIELD("attempt", attempt, T_ULONGLONG, "Which attempt at a job this is, from 1; or 0."),
	FIELD("_kind", kind, T_INT, NULL),
	FIELD("_block", block, T_OBJECT, NULL),
	FIELD("_port", port, T_OBJECT, NULL),
	{},
};

static PyType_Slot slots[] = {
	{ Py_tp_doc, "The fields of a message." },
	{ Py_tp_dealloc, message_dealloc },
	{ Py_tp_methods, methods },
	{ Py_tp_members, members },
	{},
};

PyType_Spec message_spec = {
	.name = "hmm._core.Received",
	.basicsize = sizeof(struct message),
	.flags = SEALED | Py_TPFLAGS_BASETYPE,
	.slots = slots,
};
