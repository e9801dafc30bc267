// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * In the guest: what a message costs in a one-way stream with sixteen on their way, and
 * what a job costs.  Each message has a byte a page written and read.
 */
#include <boost/interprocess/ipc/message_queue.hpp>
#include <boost/interprocess/managed_shared_memory.hpp>
#include <sched.h>
#include <string>
#include <sys/mman.h>
#include <sys/mount.h>

#include "rounds.hh"

extern "C" {
#include <iceoryx_binding_c/api.h>
}

namespace {

const int DEPTH = 16, MESSAGES = 800;

double with_hmm(size_t size)
{
	struct hmm *heap = new_heap("shared"), *reader = join(heap, 0);
	struct hmm_post_args post = {};
	struct hmm_message m = {};
	double result;

	require(!hmm_set_inbox(reader, DEPTH, 0));
	post.client = hmm_id(reader);
	post.timeout_ns = HMM_FOREVER;
	post.length = size;
	post.next_size = size;
	post.next.offset = alloc(heap, size);
	result = cost(MESSAGES, 1, [&] {
		post.offset = post.next.offset;
		write_pages(hmm_ptr(heap, post.offset), size);
		require(hmm_post(heap, &post) == 1 && !post.next.error);
	}, [&](int) {
		require(!hmm_next(reader, m.offset, -1, &m));
		read_pages(hmm_ptr(reader, m.offset), m.length);
	});
	hmm_close(reader);
	hmm_close(heap);
	return result;
}

double with_boost(size_t size)
{
	namespace ipc = boost::interprocess;
	ipc::managed_shared_memory heap(ipc::create_only, "hmm-bench", 128 * MiB);
	ipc::managed_shared_memory::handle_t handle;
	ipc::message_queue queue(ipc::create_only, "hmm-bench-queue", DEPTH, sizeof(handle));
	bool reader_is_warm = false;
	/* Else each pass pays for page faults: the queue reaches its depth only by and by. */
	const auto warm = [&] {
		require(!madvise(heap.get_address(), heap.get_size(), MADV_POPULATE_WRITE));
		return true;
	};

	ipc::shared_memory_object::remove("hmm-bench");
	ipc::message_queue::remove("hmm-bench-queue");
	warm();
	return cost(MESSAGES, 1, [&] {
		void *block = heap.allocate(size);

		write_pages(block, size);
		handle = heap.get_handle_from_address(block);
		queue.send(&handle, sizeof(handle), 0);
	}, [&](int) {
		unsigned int priority;
		size_t got;

		reader_is_warm = reader_is_warm || warm();
		queue.receive(&handle, sizeof(handle), got, priority);
		read_pages(heap.get_address_from_handle(handle), size);
		heap.deallocate(heap.get_address_from_handle(handle));
	});
}

void iceoryx_subscriber(size_t size)
{
	iox_notification_info_t event;
	iox_sub_options_t options;
	iox_sub_storage_t storage;
	iox_ws_storage_t waiting;
	const void *chunk;
	uint64_t missed;

	iox_runtime_init("reader");
	iox_sub_options_init(&options);
	options.queueCapacity = DEPTH;
	options.queueFullPolicy = QueueFullPolicy_BLOCK_PRODUCER;
	iox_sub_t subscriber = iox_sub_init(&storage, "hmm", "bench", "stream", &options);
	iox_ws_t waitset = iox_ws_init(&waiting);

	iox_ws_attach_subscriber_state(waitset, subscriber, SubscriberState_HAS_DATA, 0, nullptr);
	for (;;) {
		while (iox_sub_take_chunk(subscriber, &chunk) != ChunkReceiveResult_SUCCESS)
			iox_ws_wait(waitset, &event, 1, &missed);
		read_pages(chunk, size);
		iox_sub_release_chunk(subscriber, chunk);
	}
}

double iceoryx_publisher(size_t size)
{
	iox_pub_options_t options;
	iox_pub_storage_t storage;

	iox_runtime_init("writer");
	iox_pub_options_init(&options);
	options.subscriberTooSlowPolicy = ConsumerTooSlowPolicy_WAIT_FOR_CONSUMER;
	iox_pub_t publisher = iox_pub_init(&storage, "hmm", "bench", "stream", &options);

	require(eventually(iox_pub_has_subscribers(publisher)));
	return cost(MESSAGES, 0, [&] {
		void *chunk;

		require(iox_pub_loan_chunk(publisher, &chunk, size) == AllocationResult_SUCCESS);
		write_pages(chunk, size);
		iox_pub_publish_chunk(publisher, chunk);
	}, [](int) {});
}

void iceoryx_daemon(size_t size)
{
	int config = memfd_create("config", 0);

	dprintf(config, "[general]\nversion = 1\n[[segment]]\n[[segment.mempool]]\n"
		"size = %zu\ncount = %d\n", size, 2 * DEPTH);
	dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
	dup2(STDOUT_FILENO, STDERR_FILENO);
	execlp("iox-roudi", "iox-roudi", "-l", "off", "-m", "off", "-c",
	       ("/proc/self/fd/" + std::to_string(config)).c_str(), nullptr);
	abort();
}

/* A process can join the daemon only once, so each part has its own. */
void with_iceoryx(const char *name, size_t size)
{
	const pid_t daemon = in_child(iceoryx_daemon(size));
	pid_t reader;

	iox_set_loglevel(Iceoryx_LogLevel_Off);
	reader = in_child(iceoryx_subscriber(size));
	require(!reap(in_child(figure("stream-iceoryx", name, iceoryx_publisher(size),
				      "instructions"))));
	for (pid_t pid : { reader, daemon }) {
		kill(pid, SIGKILL);
		reap(pid);
	}
}

/* One job at a time, so that all the other workers are idle. */
double job(int workers)
{
	struct hmm *heap = new_heap("shared");
	std::vector<struct hmm *> clients;
	struct hmm_message m = {};
	double result;

	for (int i = 0; i < workers; i++) {
		clients.push_back(join(heap, 0));
		require(!hmm_set_inbox(clients[i], 0, HMM_INBOX_SERVES));
	}
	result = cost(320, workers, [&] {
		uint64_t block = alloc(heap, 64);

		write_pages(hmm_ptr(heap, block), 64);
		require(!hmm_submit(heap, block, 64, 0));
		require(hmm_receive(heap, -1, &m) == HMM_MESSAGE_ANSWER);
	}, [&](int i) {
		require(hmm_receive(clients[i], -1, &m) == HMM_MESSAGE_JOB);
		read_pages(hmm_ptr(clients[i], m.offset), m.length);
		require(!hmm_reply(clients[i], &m, 0, 0, m.tag));
	});
	for (struct hmm *client : clients)
		hmm_close(client);
	hmm_close(heap);
	return result;
}

} /* namespace */

int main()
{
	static const struct {
		const char *name;
		size_t size;
	} sizes[] = { { "64B", 64 }, { "4KiB", 4 * KiB }, { "4MiB", 4 * MiB } };

	/* iceoryx has its locks and sockets there. */
	require(!unshare(CLONE_NEWNS) && !mount("none", "/tmp", "tmpfs", 0, nullptr));
	for (const auto &each : sizes) {
		figure("stream-hmm", each.name, with_hmm(each.size), "instructions");
		figure("stream-boost", each.name, with_boost(each.size), "instructions");
	}
	figure("job-workers", "1", job(1), "instructions");
	figure("job-workers", "32", job(32), "instructions");
	for (const auto &each : sizes)
		with_iceoryx(each.name, each.size);
	return 0;
}
