// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * numpy's arrays over blocks.  numpy is optional, also for building, so the little that is
 * needed of its C ABI is declared here.  That part is the same in versions 1 and 2.
 */
#include "core.h"

/* Places in its table of functions. */
enum {
	API_VERSION = 0,
	API_ARRAY_TYPE = 2,
	API_NEW_FROM_DESCR = 94,
	API_DESCR_NEW = 95,
	API_SET_BASE_OBJECT = 282,
};

#define ABI_MAJOR_MAX		2
#define DIMENSIONS_MAX		64

#define ARRAY_C_CONTIGUOUS	0x0001
#define ARRAY_F_CONTIGUOUS	0x0002
#define ARRAY_WRITEABLE		0x0400

/* The beginning of an ndarray. */
struct array {
	PyObject ob_base;
	char *data;
	int dimensions;
	Py_ssize_t *shape;
	Py_ssize_t *strides;
	PyObject *base;
	PyObject *dtype;
	int flags;
};

static struct {
	PyTypeObject *type;
	PyObject *(*make)(PyTypeObject *type, PyObject *dtype, int dimensions,
			  const Py_ssize_t *shape, const Py_ssize_t *strides, void *data, int flags,
			  PyObject *prototype);
	PyObject *(*copy_dtype)(PyObject *dtype);
	int (*set_base)(PyObject *array, PyObject *base);
} numpy;

PyObject *use_numpy(PyObject *module, PyObject *capsule)
{
	void **api = PyCapsule_GetPointer(capsule, NULL);
	unsigned int (*version)(void);

	if (!api)
		return NULL;
	version = api[API_VERSION];
	if (version() >> 24 > ABI_MAJOR_MAX)
		return PyErr_Format(PyExc_ImportError, "this release of hmm needs numpy 1 or 2");
	numpy.type = api[API_ARRAY_TYPE];
	numpy.make = api[API_NEW_FROM_DESCR];
	numpy.copy_dtype = api[API_DESCR_NEW];
	numpy.set_base = api[API_SET_BASE_OBJECT];
	return Py_NewRef(Py_None);
}

/* A Layout of _npy.py, which vouches for its @size.  The references are borrowed. */
struct layout {
	char *header;
	Py_ssize_t header_size;
	int dimensions;
	Py_ssize_t shape[DIMENSIONS_MAX];
	PyObject *dtype;
	int order;
	Py_ssize_t size;
	bool has_fields;
};

static bool unpack(PyObject *tuple, struct layout *layout)
{
	PyObject *last = PyTuple_GetItem(tuple, 5), *shape;

	if (!last || PyBytes_AsStringAndSize(PyTuple_GetItem(tuple, 0), &layout->header,
					     &layout->header_size))
		return false;
	shape = PyTuple_GetItem(tuple, 1);
	layout->dimensions = Py_MIN(PyTuple_Size(shape), DIMENSIONS_MAX);
	for (int i = 0; i < layout->dimensions; i++)
		layout->shape[i] = PyLong_AsSsize_t(PyTuple_GetItem(shape, i));
	layout->dtype = PyTuple_GetItem(tuple, 2);
	layout->order = Py_IsTrue(PyTuple_GetItem(tuple, 3)) ? ARRAY_F_CONTIGUOUS :
							       ARRAY_C_CONTIGUOUS;
	layout->size = PyLong_AsSsize_t(PyTuple_GetItem(tuple, 4));
	layout->has_fields = Py_IsTrue(last);
	return !PyErr_Occurred();
}

static bool has_layout(const struct block *block, const struct layout *layout)
{
	return block->length >= layout->header_size &&
	       block->length - layout->header_size == layout->size &&
	       !memcmp(block_bytes(block), layout->header, layout->header_size);
}

PyObject *block_array(PyObject *self, PyObject *tuple)
{
	struct block *block = (struct block *)self;
	struct layout layout;
	PyObject *array, *dtype, *old;

	if (!numpy.type)
		return PyErr_Format(PyExc_RuntimeError, "use_numpy() must come first");
	if (!unpack(tuple, &layout))
		return NULL;
	if (!has_layout(block, &layout))
		return Py_NewRef(Py_None);

	/* Fields can be renamed in place, which must not show in the next message. */
	dtype = layout.has_fields ? numpy.copy_dtype(layout.dtype) : Py_NewRef(layout.dtype);
	if (!dtype)
		return NULL;
	/* Both of these take over a reference, even if they fail. */
	array = numpy.make(numpy.type, dtype, layout.dimensions, layout.shape, NULL,
			   block_bytes(block) + layout.header_size,
			   layout.order | (block->writable ? ARRAY_WRITEABLE : 0), NULL);
	if (array && numpy.set_base(array, Py_NewRef(self)))
		Py_CLEAR(array);
	old = block->layout;
	block->layout = Py_NewRef(tuple);
	Py_XDECREF(old);
	return array;
}

/* Not a subclass, which may have more to it than its data. */
bool is_array(PyObject *object)
{
	return Py_TYPE(object) == numpy.type;
}

/* The block whose header and data are exactly this array; or NULL, with an exception or not. */
struct block *array_block(PyObject *object)
{
	const struct array *array = (struct array *)object;
	struct layout layout;
	struct block *block;

	while (object && is_array(object))
		object = ((struct array *)object)->base;
	if (!object || Py_TYPE(object) != types.block)
		return NULL;
	block = (struct block *)object;
	if (!block->layout || !unpack(block->layout, &layout) || !has_layout(block, &layout) ||
	    array->data != block_bytes(block) + layout.header_size ||
	    !(array->flags & layout.order) || array->dimensions != layout.dimensions)
		return NULL;
	for (int i = 0; i < layout.dimensions; i++)
		if (array->shape[i] != layout.shape[i])
			return NULL;
	return PyObject_RichCompareBool(array->dtype, layout.dtype, Py_EQ) > 0 ? block : NULL;
}

/* So also the array that it is a view of. */
void array_make_read_only(PyObject *object)
{
	for (; is_array(object); object = ((struct array *)object)->base)
		((struct array *)object)->flags &= ~ARRAY_WRITEABLE;
}
