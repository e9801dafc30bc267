// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Blocks.  Every array or view of one refers to it, so it cannot be freed under them. */
#include "core.h"

/* Takes over a hold on the block at @offset, even if it fails. */
struct block *block_new(struct client *client, uint64_t offset, uint64_t length, bool writable)
{
	struct block *block = PyObject_New(struct block, types.block);

	if (!block) {
		hmm_unhold(client->heap, offset);
		return NULL;
	}
	Py_INCREF((PyObject *)client);
	client->users++;
	block->client = client;
	block->offset = offset;
	block->length = length;
	block->layout = NULL;
	block->writable = writable;
	block->job = block->was_job = false;
	block_list(block);
	return block;
}

void block_give_back(struct block *block)
{
	if (block->job)
		hmm_free(block->client->heap, block->offset);
	block->job = false;
}

static void block_dealloc(PyObject *self)
{
	struct block *block = (struct block *)self;
	struct client *client = block->client;

	block_unlist(block);
	block_give_back(block);
	/* The block may have come back meanwhile, as a job that another object stands for. */
	hmm_unhold(client->heap, block->offset);
	client_put(client);
	Py_DECREF(client);
	Py_XDECREF(block->layout);
	free_object(self);
}

static struct block *view_block(PyObject *view)
{
	PyObject *owner = PyObject_GetAttrString(view, "obj");
	struct block *block = NULL;
	Py_buffer buffer;

	if (owner && Py_TYPE(owner) == types.block &&
	    !PyObject_GetBuffer(view, &buffer, PyBUF_FULL_RO)) {
		if (PyBuffer_IsContiguous(&buffer, 'C') && buffer.len == PyObject_Size(owner))
			block = (struct block *)owner;
		PyBuffer_Release(&buffer);
	}
	Py_XDECREF(owner);
	return block;
}

/* The block that @data is the whole of, borrowed; or NULL, with an exception or not. */
struct block *block_of(PyObject *data)
{
	if (is_array(data))
		return array_block(data);
	if (PyMemoryView_Check(data))
		return view_block(data);
	return Py_TYPE(data) == types.block ? (struct block *)data : NULL;
}

static int block_get_buffer(PyObject *self, Py_buffer *view, int flags)
{
	const struct block *block = (struct block *)self;

	return PyBuffer_FillInfo(view, self, block_bytes(block), block->length, !block->writable,
				 flags);
}

static Py_ssize_t block_length(PyObject *self)
{
	return ((struct block *)self)->length;
}

static PyObject *give_back(PyObject *self, PyObject *unused)
{
	block_give_back((struct block *)self);
	return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
	{ "array", block_array, METH_O,
	  "array($self, layout, /)\n--\n\nIts array, or None unless it has this layout." },
	{ "give_back", give_back, METH_NOARGS,
	  "give_back($self, /)\n--\n\nPut its job, if it has one, back in the queue." },
	{},
};

static PyType_Slot slots[] = {
	{ Py_tp_doc, "Bytes in a heap, which stay for as long as this object does." },
	{ Py_tp_dealloc, block_dealloc },
	{ Py_tp_methods, methods },
	{ Py_bf_getbuffer, block_get_buffer },
	{ Py_sq_length, block_length },
	{},
};

PyType_Spec block_spec = {
	.name = "hmm._core.Block",
	.basicsize = sizeof(struct block),
	.flags = SEALED,
	.slots = slots,
};
