// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ioctls of messages.  The frequent ones read field by field, as in ioctl.c. */
#include <linux/uaccess.h>

#include "compat.h"
#include "heap/change.h"
#include "ioctl_message.h"
#include "message/calls.h"
#include "op/batch.h"
#include "op/ops.h"
#include "op/results.h"

static_assert(offsetof(struct hmm_post_args, timeout_ns) == sizeof(struct hmm_send_args));

/* The @whole struct, or only its beginning, which is a struct hmm_send_args. */
static __always_inline int get_args(struct hmm_post_args *args,
				    const struct hmm_post_args __user *user, bool whole)
{
	if (!user_read_access_begin(user, whole ? sizeof(*user) : sizeof(struct hmm_send_args)))
		return -EFAULT;
	unsafe_get_user(args->offset, &user->offset, fault);
	unsafe_get_user(args->length, &user->length, fault);
	unsafe_get_user(args->tag, &user->tag, fault);
	unsafe_get_user(args->client, &user->client, fault);
	unsafe_get_user(args->release, &user->release, fault);
	unsafe_get_user(args->flags, &user->flags, fault);
	unsafe_get_user(args->pad, &user->pad, fault);
	args->timeout_ns = 0;
	if (whole) {
		unsafe_get_user(args->timeout_ns, &user->timeout_ns, fault);
		unsafe_get_user(args->next_size, &user->next_size, fault);
	}
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

int hmm_ioctl_send(struct hmm_client *client, const struct hmm_send_args __user *user,
		   bool publish)
{
	struct hmm_post_args args __uninitialized;

	if (client->read_only && publish)
		return -EACCES;
	if (get_args(&args, (const void __user *)user, false))
		return -EFAULT;
	if (publish && args.client)
		return -EINVAL;
	return hmm_send(client, &args, publish ? HMM_PUBLISH : HMM_SEND);
}

int hmm_ioctl_post(struct file *file, struct hmm_post_args __user *user)
{
	struct hmm_client *client = file->private_data;
	struct hmm_post_args args __uninitialized;
	struct hmm_op op __uninitialized;
	int ret;

	if (get_args(&args, user, true))
		return -EFAULT;
	if (args.next_size && client->read_only)
		return -EACCES;
	op.result = (struct hmm_result){};
	if (args.next_size && !hmm_put_results(&user->next, &op, 1))
		return -EFAULT;
	if (file->f_flags & O_NONBLOCK)
		args.timeout_ns = 0;
	ret = hmm_send(client, &args, args.client == HMM_TO_SUBSCRIBERS ? HMM_PUBLISH :
				      args.client == HMM_TO_WORKER ? HMM_SUBMIT : HMM_SEND);
	if (ret < 0 || !args.next_size)
		return ret;

	/* The message has gone, whatever comes of this. */
	op.code = HMM_OP_ALLOC;
	op.flags = 0;
	op.offset = 0;
	op.size = args.next_size;
	op.arg = 0;
	hmm_run_one(client, &op, &user->next);
	return ret;
}

/* As HMM_IOC_FREE.  A read-only client can only let go of what it holds. */
static int free_or_let_go(struct hmm_client *client, u64 offset)
{
	struct hmm_op op __uninitialized;
	int ret;

	if (!offset)
		return 0;
	if (!client->read_only) {
		op.code = HMM_OP_FREE;
		op.flags = 0;
		op.offset = offset;
		op.size = 0;
		op.arg = 0;
		return hmm_run_one(client, &op, NULL);
	}
	if (hmm_lock_to_change_killable(client->heap))
		return -EINTR;
	ret = hmm_op_let_go(client, offset);
	hmm_unlock_changed(client->heap);
	return ret;
}

/* The offset is cleared first, so that a call that is repeated frees nothing twice. */
static int release_last(struct hmm_client *client, __u64 __user *user)
{
	u64 offset;
	int ret;

	if (get_user(offset, user) || put_user(0, user))
		return -EFAULT;
	ret = free_or_let_go(client, offset);
	if (unlikely(ret < 0))
		put_user(offset, user);
	return min(ret, 0);
}

int hmm_ioctl_receive(struct file *file, struct hmm_receive_args __user *user)
{
	u64 timeout_ns;
	u32 flags, pad;
	int err;

	if (!user_read_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_get_user(timeout_ns, &user->timeout_ns, fault);
	unsafe_get_user(flags, &user->flags, fault);
	unsafe_get_user(pad, &user->pad, fault);
	user_read_access_end();

	if (flags & ~HMM_RECEIVE_RELEASE || pad)
		return -EINVAL;
	err = flags ? release_last(file->private_data, &user->message.offset) : 0;
	return err ?: hmm_receive(file->private_data, file->f_flags & O_NONBLOCK ? 0 : timeout_ns,
				  &user->message);
fault:
	user_read_access_end();
	return -EFAULT;
}

int hmm_ioctl_let_go(struct hmm_client *client, const struct hmm_free_args __user *user)
{
	struct hmm_free_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return args.flags || args.pad ? -EINVAL : free_or_let_go(client, args.offset);
}

int hmm_ioctl_hold(struct hmm_client *client, const struct hmm_free_args __user *user)
{
	struct hmm_free_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags & ~HMM_HOLD_DROP || args.pad)
		return -EINVAL;
	return args.flags ? hmm_unhold(client, args.offset) : hmm_hold(client, args.offset);
}

int hmm_ioctl_watch(struct hmm_client *client, const struct hmm_watch_args __user *user)
{
	struct hmm_watch_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return args.flags || args.pad ? -EINVAL : hmm_watch(client, args.client);
}

int hmm_ioctl_set_inbox(struct hmm_client *client, const struct hmm_inbox_args __user *user)
{
	struct hmm_inbox_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	return hmm_set_inbox(client, &args);
}
