/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * hmm._core: the part of the Python package that decides when memory may go.
 * The GIL guards every field.
 */
#ifndef HMM_PYTHON_CORE_H
#define HMM_PYTHON_CORE_H

#define Py_LIMITED_API 0x030b0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/queue.h>

#include <libhmm.h>

/* Of a type whose objects only this module makes. */
#define SEALED (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE | Py_TPFLAGS_DISALLOW_INSTANTIATION)

LIST_HEAD(block_list, block);

/**
 * struct client - a handle
 * @ob_base: Python's
 * @heap: open and mapped while it has @users
 * @users: one until it is closed, and one for each block and for each call without the GIL
 * @read_only: as it was attached
 * @closed: by the program
 * @inherited: this process is a forked child of the one that attached
 * @blocks: all that live; changed only by block_list() and block_unlist()
 * @link: in the list of the clients whose blocks a fork copies
 * @copy: during a fork, the child's copy of the heap's first @copy_size bytes, or NULL
 * @copy_size: see @copy
 */
struct client {
	PyObject ob_base;
	struct hmm *heap;
	size_t users;
	bool read_only;
	bool closed;
	bool inherited;
	struct block_list blocks;

	LIST_ENTRY(client) link;
	char *copy;
	size_t copy_size;
};

/**
 * struct block - one hold on a block, which lasts as long as this object; views refer to it
 * @ob_base: Python's
 * @client: its holder
 * @offset: in the heap
 * @length: bytes that it shows
 * @layout: of the arrays that have been made of it, or NULL
 * @writable: by its views
 * @job: the client also has a job on it, which is neither answered nor given back
 * @was_job: it came as a job
 * @link: in @client's list
 */
struct block {
	PyObject ob_base;
	struct client *client;
	uint64_t offset;
	Py_ssize_t length;
	PyObject *layout;
	bool writable;
	bool job;
	bool was_job;

	LIST_ENTRY(block) link;
};

struct types {
	PyTypeObject *client;
	PyTypeObject *block;
	PyTypeObject *message;
};

extern struct types types;

static inline char *block_bytes(const struct block *block)
{
	return hmm_ptr(block->client->heap, block->offset);
}

/* module.c */
void free_object(PyObject *object);
int to_u64(PyObject *number, void *value);

/* client.c */
extern PyType_Spec client_spec;
PyObject *client_attach(PyObject *module, PyObject *args);
PyObject *client_fail(const struct client *client, int err);
bool client_usable(const struct client *client);
PyThreadState *client_enter(struct client *client);
void client_put(struct client *client);

/* passing.c */
PyObject *client_post(PyObject *self, PyObject *const *args, Py_ssize_t count);
PyObject *client_receive(PyObject *self, PyObject *const *args, Py_ssize_t count);

/* message.c */
extern PyType_Spec message_spec;
PyObject *message_new(PyTypeObject *type, PyObject *port, struct client *client, int kind,
		      const struct hmm_message *received);

/* block.c */
extern PyType_Spec block_spec;
struct block *block_new(struct client *client, uint64_t offset, uint64_t length, bool writable);
void block_give_back(struct block *block);
struct block *block_of(PyObject *data);

/* array.c */
PyObject *use_numpy(PyObject *module, PyObject *capsule);
PyObject *block_array(PyObject *self, PyObject *tuple);
bool is_array(PyObject *object);
struct block *array_block(PyObject *object);
void array_make_read_only(PyObject *object);

/* fork.c */
int client_list(struct client *client);
void client_unlist(struct client *client);
void block_list(struct block *block);
void block_unlist(struct block *block);

#endif /* HMM_PYTHON_CORE_H */
