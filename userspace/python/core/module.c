// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The extension module itself. */
#include "core.h"

struct types types;

void free_object(PyObject *object)
{
	PyTypeObject *type = Py_TYPE(object);
	freefunc release = PyType_GetSlot(type, Py_tp_free);

	release(object);
	Py_DECREF(type);
}

/* For "O&", since "K" wraps around.  Takes numpy's integers too. */
int to_u64(PyObject *number, void *value)
{
	PyObject *index = PyNumber_Index(number);

	if (!index)
		return 0;
	*(uint64_t *)value = PyLong_AsUnsignedLongLong(index);
	Py_DECREF(index);
	if (*(uint64_t *)value != UINT64_MAX || !PyErr_Occurred())
		return 1;
	PyErr_Format(PyExc_OverflowError, "%R is not in the range from 0 to 2**64 - 1", number);
	return 0;
}

static int add_constants(PyObject *module)
{
	return PyModule_AddIntMacro(module, HMM_DEPTH_DEFAULT) ||
	       PyModule_AddIntMacro(module, HMM_DEPTH_MAX) ||
	       PyModule_AddIntMacro(module, HMM_INBOX_LATEST) ||
	       PyModule_AddIntMacro(module, HMM_INBOX_SERVES) ||
	       PyModule_AddIntMacro(module, HMM_INBOX_SUBSCRIBED) ||
	       PyModule_AddIntMacro(module, HMM_PUBLISH_ALL) ||
	       PyModule_AddIntMacro(module, HMM_PUBLISH_RETAIN) ||
	       PyModule_AddStringMacro(module, HMM_VERSION);
}

static PyTypeObject *add_type(PyObject *module, PyType_Spec *spec)
{
	PyTypeObject *type = (PyTypeObject *)PyType_FromSpec(spec);

	if (type && PyModule_AddType(module, type))
		Py_CLEAR(type);
	return type;
}

static PyMethodDef functions[] = {
	{ "attach", client_attach, METH_VARARGS,
	  "attach(name, read_only, limit, quota, /)\n--\n\nJoin a heap, or create it." },
	{ "use_numpy", use_numpy, METH_O,
	  "use_numpy(capsule, /)\n--\n\nLearn where numpy's C functions are." },
	{},
};

static struct PyModuleDef definition = {
	.m_base = PyModuleDef_HEAD_INIT,
	.m_name = "hmm._core",
	.m_doc = "Handles and blocks.  Use the package hmm instead.",
	.m_size = -1,
	.m_methods = functions,
};

PyMODINIT_FUNC PyInit__core(void)
{
	PyObject *module = PyModule_Create(&definition);

	if (!module)
		return NULL;
	types.client = add_type(module, &client_spec);
	types.block = types.client ? add_type(module, &block_spec) : NULL;
	types.message = types.block ? add_type(module, &message_spec) : NULL;
	if (!types.message || add_constants(module))
		Py_CLEAR(module);
	return module;
}
