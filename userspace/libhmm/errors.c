// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Saying what went wrong, and what to do. */
#include <errno.h>
#include <string.h>

#include "internal.h"

static const char *const denials[] = {
	[HMM_DENIED_BY_DEVICE] =
		"no permission for " HMM_DEVICE ": run as root, or join the group hmm",
	[HMM_DENIED_BY_NAME] =
		"no permission for the file that names the heap: change its mode or owner, "
		"or use another name",
	[HMM_DENIED_READ_ONLY] =
		"the client is read-only, and can only free or answer what it has received: "
		"use one that may write",
};

/* Any other model may allocate, and the drop-in malloc links this file. */
static __thread enum hmm_denier last_denier __attribute__((tls_model("initial-exec")));

int hmm_denied(enum hmm_denier denier)
{
	last_denier = denier;
	return -EACCES;
}

const char *hmm_strerror(int error)
{
	const char *text;

	switch (-error) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return HMM_DEVICE " not found: load the module with insmod hmm.ko or modprobe hmm";
	case EACCES:
		return denials[last_denier];
	case EPERM:
		return "not permitted: a block can be changed only by the client that owns it";
	case ENOMEM:
		return "out of memory: past the heap's limit, the module's cap or what is left";
	case ESRCH:
		return "no such client or preset: if a client has ended, use its successor's id";
	case EDESTADDRREQ:
		return "the heap's name is empty: give a word, or the path of a file";
	case ENAMETOOLONG:
		return "the heap's name is too long: use at most 251 bytes, or a shorter path";
	case ENOTDIR:
		return "the folder of the heap's name does not exist: make it, or use a plain word";
	case EBADFD:
		return "the heap's name is not an ordinary file: remove it, or use another";
	case ECONNREFUSED:
		return "no heap has that name: start a process that may create it first";
	case EMSGSIZE:
		return "the message is longer than its block: send at most the block's usable size";
	case EAGAIN:
		return "an inbox is full, or has no message: poll the descriptor, and try again";
	case EBUSY:
		return "that block is a job, or has other holders: free it, or copy it";
	case ENOBUFS:
		return "this reader holds too much of the heap: free some of its messages first";
	case ESHUTDOWN:
		return "this client has shut its inbox, and passes no more messages: use another";
	case EDQUOT:
		return "past a client's quota: free some blocks, or use a client with a larger one";
	case EUSERS:
		return "the heap has its 1024 subscribers: let one of them pass the messages on";
	case ENOTTY:
		return "not an hmm file, or the module is older than this program";
	case EUCLEAN:
		return "the kernel's index is inconsistent: please report this with the kernel log";
	default:
		text = strerrordesc_np(-error);
		return text ? text : "unknown error";
	}
}
