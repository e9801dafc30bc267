// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The ioctls: each copies in, validates, calls one function, and copies out. */
#include <linux/file.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "attach.h"
#include "compat.h"
#include "heap/change.h"
#include "heap/clone.h"
#include "heap/inspect.h"
#include "ioctl.h"
#include "ioctl_message.h"
#include "memory/sysmem.h"
#include "op/batch.h"
#include "op/ops.h"
#include "op/strips.h"
#include "view.h"

/* The next two read field by field: copy_from_user() is slow for so few bytes. */

static __always_inline int ioctl_alloc(struct hmm_client *client,
				       struct hmm_alloc_args __user *user)
{
	struct hmm_op op __uninitialized;
	u32 pad;

	if (!user_read_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_get_user(op.size, &user->size, fault);
	unsafe_get_user(op.arg, &user->align, fault);
	unsafe_get_user(op.flags, &user->flags, fault);
	unsafe_get_user(pad, &user->pad, fault);
	user_read_access_end();

	op.code = HMM_OP_ALLOC;
	op.offset = 0;
	return pad ? -EINVAL : hmm_run_one(client, &op, &user->result);
fault:
	user_read_access_end();
	return -EFAULT;
}

static __always_inline int ioctl_free(struct hmm_client *client,
				      const struct hmm_free_args __user *user)
{
	struct hmm_op op __uninitialized;
	u32 pad;

	if (!user_read_access_begin(user, sizeof(*user)))
		return -EFAULT;
	unsafe_get_user(op.offset, &user->offset, fault);
	unsafe_get_user(op.flags, &user->flags, fault);
	unsafe_get_user(pad, &user->pad, fault);
	user_read_access_end();

	op.code = HMM_OP_FREE;
	op.size = 0;
	op.arg = 0;
	return pad ? -EINVAL : hmm_run_one(client, &op, NULL) ?: op.result.flags;
fault:
	user_read_access_end();
	return -EFAULT;
}

static int ioctl_realloc(struct hmm_client *client, struct hmm_realloc_args __user *user)
{
	struct hmm_op op = { .code = HMM_OP_REALLOC };
	struct hmm_realloc_args args;

	if (copy_from_user(&args, user, offsetof(typeof(args), result)))
		return -EFAULT;
	if (args.pad)
		return -EINVAL;
	op.offset = args.offset;
	op.size = args.size;
	op.flags = args.flags;
	return hmm_run_one(client, &op, &user->result);
}

static int ioctl_give(struct hmm_client *client, const struct hmm_give_args __user *user)
{
	struct hmm_op op = { .code = HMM_OP_GIVE };
	struct hmm_give_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.pad)
		return -EINVAL;
	op.offset = args.offset;
	op.arg = args.client;
	op.flags = args.flags;
	return hmm_run_one(client, &op, NULL);
}

static int ioctl_take(struct hmm_client *client, struct hmm_take_args __user *user)
{
	struct hmm_op op = { .code = HMM_OP_TAKE };
	struct hmm_take_args args;

	if (copy_from_user(&args, user, offsetof(typeof(args), result)))
		return -EFAULT;
	if (args.pad)
		return -EINVAL;
	op.offset = args.offset;
	op.flags = args.flags;
	return hmm_run_one(client, &op, &user->result);
}

static int ioctl_set_fit(struct hmm_client *client, const struct hmm_fit_args __user *user)
{
	struct hmm_op op = { .code = HMM_OP_SET_FIT };
	struct hmm_fit_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	op.arg = args.fit;
	op.flags = args.flags;
	return hmm_run_one(client, &op, NULL);
}

static int ioctl_batch(struct hmm_client *client, struct hmm_batch_args __user *user)
{
	struct hmm_batch_args args;
	int err;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags || args.pad || args.count > HMM_BATCH_MAX || args.done > args.count)
		return -EINVAL;
	if (put_user(args.done, &user->done))
		return -EFAULT;
	err = hmm_run_batch(client, u64_to_user_ptr(args.ops), args.count, &args.done);
	return put_user(args.done, &user->done) ?: err;
}

static int ioctl_strips(struct hmm_client *client, const struct hmm_strips_args __user *user,
			bool alloc)
{
	struct hmm_strips_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags || args.count > HMM_PAGE_MAX || !args.size == alloc)
		return -EINVAL;
	return alloc ? hmm_strips_alloc(client, &args) : hmm_strips_free(client, &args);
}

static int ioctl_trim(struct hmm_heap *heap, struct hmm_trim_args __user *user)
{
	struct hmm_trim_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags || args.pad)
		return -EINVAL;
	if (put_user(args.brk, &user->brk))
		return -EFAULT;
	if (hmm_lock_to_change_killable(heap))
		return -EINTR;
	args.brk = hmm_op_trim(heap);
	hmm_unlock(&heap->lock);
	hmm_reclaim(&heap->store);
	return put_user(args.brk, &user->brk);
}

static int ioctl_keep(struct hmm_client *client, const struct hmm_keep_args __user *user)
{
	struct hmm_keep_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags || args.pad)
		return -EINVAL;
	return client->owner.quota ? -EDQUOT : hmm_reclaim_keep(&client->heap->store, args.bytes);
}

static noinline int ioctl_info(struct hmm_client *client, struct hmm_info __user *user)
{
	struct hmm_info info;
	int err = hmm_heap_info(client->heap, &client->owner, &info);

	if (err)
		return err;
	return copy_to_user(user, &info, sizeof(info)) ? -EFAULT : 0;
}

static bool has_rules_of_v1(const struct hmm_config *config)
{
	return config->fit <= HMM_FIT_NEXT && config->order <= HMM_ORDER_LIFO && !config->merge;
}

static noinline int ioctl_preset(struct hmm_preset __user *user)
{
	const struct hmm_preset *preset;
	struct hmm_preset args;
	u32 index;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.pad)
		return -EINVAL;
	index = args.index;
	preset = hmm_preset_get(index & ~HMM_PRESET_V2);
	if (!preset || !(index & HMM_PRESET_V2 || has_rules_of_v1(&preset->config)))
		return -ENOENT;
	args = *preset;
	args.index = index;
	return copy_to_user(user, &args, sizeof(args)) ? -EFAULT : 0;
}

/* Copy out a page of records, and then the arguments that count them. */
static int put_page_of(u64 to, const void *records, size_t size, void __user *user,
		       const void *args, size_t args_size)
{
	if (copy_to_user(u64_to_user_ptr(to), records, size) || copy_to_user(user, args, args_size))
		return -EFAULT;
	return 0;
}

static size_t record_size(unsigned int cmd)
{
	if (cmd == HMM_IOC_WALK)
		return sizeof(struct hmm_block);
	return cmd == HMM_IOC_CLIENTS ? sizeof(struct hmm_client_info) :
					sizeof(struct hmm_inbox_info);
}

static int ioctl_walk(struct hmm_heap *heap, struct hmm_walk_args __user *user, unsigned int cmd)
{
	const size_t size = record_size(cmd);
	struct hmm_walk_args args;
	void *records;
	int ret;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (!args.count || args.flags & ~(cmd == HMM_IOC_WALK ? HMM_WALK_ALL : 0))
		return -EINVAL;
	args.count = min_t(u32, args.count, HMM_PAGE_MAX);
	records = kcalloc(args.count, size, HMM_GFP);
	if (!records)
		return -ENOMEM;

	if (cmd == HMM_IOC_WALK)
		ret = hmm_heap_walk(heap, args.flags, &args.cursor, records, args.count);
	else if (cmd == HMM_IOC_CLIENTS)
		ret = hmm_client_list(heap, &args.cursor, records, NULL, args.count);
	else
		ret = hmm_client_list(heap, &args.cursor, NULL, records, args.count);
	if (ret >= 0) {
		args.count = ret;
		ret = put_page_of(args.records, records, ret * size, user, &args, sizeof(args));
	}
	kfree(records);
	return ret;
}

static int ioctl_check(struct hmm_heap *heap, struct hmm_check_args __user *user)
{
	struct hmm_check_args args;
	struct hmm_damage *records;
	int err;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags)
		return -EINVAL;
	args.count = min_t(u32, args.count, HMM_PAGE_MAX);
	records = kcalloc(args.count, sizeof(*records), HMM_GFP);
	if (!records)
		return -ENOMEM;

	err = hmm_heap_check(heap, &args, records) ?:
	      put_page_of(args.records, records, args.count * sizeof(*records), user, &args,
			  sizeof(args));
	kfree(records);
	return err;
}

static bool file_args_valid(const struct hmm_file_args *args)
{
	/* Not both: a clone is writable, and so not for a client that may only look. */
	return !args->pad && (!args->flags || args->flags == HMM_FILE_READ_ONLY ||
			      args->flags == HMM_FILE_COPY_ON_FORK);
}

/* Takes over the reference to @file, which may be an error. */
static int install(struct file *file)
{
	int fd;

	if (IS_ERR(file))
		return PTR_ERR(file);
	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		fput(file);
	else
		fd_install(fd, file);
	return fd;
}

static noinline int ioctl_create(const struct hmm_create_args __user *user)
{
	struct hmm_create_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (!file_args_valid(&args.file))
		return -EINVAL;
	return install(hmm_attach_new(&args.config, args.file.flags));
}

static int ioctl_join(struct hmm_client *client, const struct hmm_file_args __user *user,
		      bool clone)
{
	struct hmm_file_args args;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (!file_args_valid(&args))
		return -EINVAL;
	return install(clone ? hmm_attach_clone(client->heap, args.flags) :
			       hmm_attach_join(client, client->heap, args.flags, 0));
}

static noinline int ioctl_attach(struct hmm_client *client, struct hmm_attach_args __user *user)
{
	struct hmm_attach_args args;
	struct file *file;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.pad || args.flags & ~(HMM_FILE_READ_ONLY | HMM_FILE_EXISTING))
		return -EINVAL;
	args.joined = 1;
	if (args.name != -1)
		file = hmm_attach_named(client, &args);
	else if (client->read_only)
		file = ERR_PTR(-EACCES);
	else
		file = hmm_attach_join(client, client->heap, args.flags, args.quota);
	if (!IS_ERR(file) && put_user(args.joined, &user->joined)) {
		fput(file);
		return -EFAULT;
	}
	return install(file);
}

static int ioctl_reopen(struct hmm_reopen_args __user *user)
{
	struct hmm_reopen_args args;
	struct file *file;

	if (copy_from_user(&args, user, sizeof(args)))
		return -EFAULT;
	if (args.flags || args.pad)
		return -EINVAL;
	file = hmm_view_reopen(args.address, &args.length);
	if (!IS_ERR(file) && put_user(args.length, &user->length)) {
		fput(file);
		return -EFAULT;
	}
	return install(file);
}

/* Apart from hmm_ioctl(), so that the frequent calls do not pay for the others' locals. */
static noinline long other_ioctl(struct file *file, unsigned int cmd, void __user *user)
{
	struct hmm_client *client = file->private_data;
	bool writable = file->f_mode & FMODE_WRITE;

	switch (cmd) {
	case HMM_IOC_INFO:
		return ioctl_info(client, user);
	case HMM_IOC_PRESET:
		return ioctl_preset(user);
	case HMM_IOC_WALK:
	case HMM_IOC_CLIENTS:
	case HMM_IOC_INBOXES:
		return ioctl_walk(client->heap, user, cmd);
	case HMM_IOC_CHECK:
		return ioctl_check(client->heap, user);
	case HMM_IOC_REALLOC:
		return writable ? ioctl_realloc(client, user) : -EACCES;
	case HMM_IOC_GIVE:
		return writable ? ioctl_give(client, user) : -EACCES;
	case HMM_IOC_TAKE:
		return writable ? ioctl_take(client, user) : -EACCES;
	case HMM_IOC_SET_FIT:
		return writable ? ioctl_set_fit(client, user) : -EACCES;
	case HMM_IOC_BATCH:
		return writable ? ioctl_batch(client, user) : -EACCES;
	case HMM_IOC_ALLOC_STRIPS:
	case HMM_IOC_FREE_STRIPS:
		return writable ? ioctl_strips(client, user, cmd == HMM_IOC_ALLOC_STRIPS) : -EACCES;
	case HMM_IOC_TRIM:
		return writable ? ioctl_trim(client->heap, user) : -EACCES;
	case HMM_IOC_KEEP:
		return writable ? ioctl_keep(client, user) : -EACCES;
	case HMM_IOC_CREATE:
		return writable ? ioctl_create(user) : -EACCES;
	case HMM_IOC_JOIN:
	case HMM_IOC_CLONE:
		return writable ? ioctl_join(client, user, cmd == HMM_IOC_CLONE) : -EACCES;
	case HMM_IOC_REOPEN:
		return writable ? ioctl_reopen(user) : -EACCES;
	case HMM_IOC_ATTACH:
		return ioctl_attach(client, user);
	case HMM_IOC_SET_INBOX:
		return hmm_ioctl_set_inbox(client, user);
	case HMM_IOC_WATCH:
		return hmm_ioctl_watch(client, user);
	case HMM_IOC_HOLD:
		return hmm_ioctl_hold(client, user);
	default:
		return -ENOTTY;
	}
}

long hmm_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct hmm_client *client = file->private_data;
	bool writable = file->f_mode & FMODE_WRITE;
	void __user *user = (void __user *)arg;

	if (cmd == HMM_IOC_ALLOC)
		return writable ? ioctl_alloc(client, user) : -EACCES;
	if (cmd == HMM_IOC_FREE)
		return writable ? ioctl_free(client, user) : hmm_ioctl_let_go(client, user);
	if (cmd == HMM_IOC_RECEIVE)
		return hmm_ioctl_receive(file, user);
	if (cmd == HMM_IOC_POST)
		return hmm_ioctl_post(file, user);
	if (cmd == HMM_IOC_SEND || cmd == HMM_IOC_PUBLISH)
		return hmm_ioctl_send(client, user, cmd == HMM_IOC_PUBLISH);
	return other_ioctl(file, cmd, user);
}
