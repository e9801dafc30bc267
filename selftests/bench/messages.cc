// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * In the guest: what it costs to pass a message between two processes.  A round is:
 * allocate, write a byte a page, deliver, read a byte a page, release, acknowledge.
 */
#include <boost/interprocess/managed_shared_memory.hpp>
#include <string>

#include "rounds.hh"

namespace {

/* One reader is sent its block; several have it published.  The acknowledgement is a bare tag. */
double with_hmm(size_t size, int readers, bool publish)
{
	struct hmm *heap = new_heap("shared");
	std::vector<struct hmm *> clients;
	double result;

	require(!hmm_set_inbox(heap, readers, 0));
	for (int i = 0; i < readers; i++) {
		clients.push_back(join(heap, 0));
		require(!hmm_set_inbox(clients[i], 0, HMM_INBOX_SUBSCRIBED));
	}
	result = cost(publish ? 40 : 200, readers, [&] {
		uint64_t block = alloc(heap, size);
		struct hmm_message ack;

		write_pages(hmm_ptr(heap, block), size);
		require(publish ? hmm_publish(heap, block, size, 0, 0) == readers :
				  !hmm_send(heap, hmm_id(clients[0]), block, size, 0));
		for (int i = 0; i < readers; i++)
			require(!hmm_receive(heap, -1, &ack));
	}, [&](int i) {
		struct hmm_message m;

		require(!hmm_receive(clients[i], -1, &m));
		read_pages(hmm_ptr(clients[i], m.offset), m.length);
		require(!hmm_reply(clients[i], &m, 0, 0, 0));
	});
	for (struct hmm *client : clients)
		hmm_close(client);
	hmm_close(heap);
	return result;
}

struct pipe_ends {
	int fds[2];

	pipe_ends() { require(!pipe(fds)); }
	~pipe_ends() { close(fds[0]), close(fds[1]); }

	void put(const void *data, size_t size) const
	{
		require(write(fds[1], data, size) == static_cast<ssize_t>(size));
	}

	void get(void *data, size_t size) const
	{
		for (ssize_t got; size; size -= got, data = static_cast<char *>(data) + got) {
			got = read(fds[0], data, size);
			require(got > 0);
		}
	}
};

/* The handle goes through one pipe, and the acknowledgement through another. */
double with_boost(size_t size)
{
	namespace ipc = boost::interprocess;
	ipc::managed_shared_memory heap(ipc::create_only, "hmm-bench", 64 * MiB);
	ipc::managed_shared_memory::handle_t handle;
	pipe_ends there, back;
	char ack = 0;

	ipc::shared_memory_object::remove("hmm-bench");
	return cost(200, 1, [&] {
		void *block = heap.allocate(size);

		write_pages(block, size);
		handle = heap.get_handle_from_address(block);
		there.put(&handle, sizeof(handle));
		back.get(&ack, 1);
	}, [&](int) {
		there.get(&handle, sizeof(handle));
		read_pages(heap.get_address_from_handle(handle), size);
		heap.deallocate(heap.get_address_from_handle(handle));
		back.put(&ack, 1);
	});
}

/* The bytes themselves go through the pipe. */
double with_pipe(size_t size)
{
	std::vector<char> buffer(size);
	pipe_ends there, back;
	char ack = 0;

	return cost(size > MiB ? 4 : 200, 1, [&] {
		write_pages(buffer.data(), size);
		there.put(buffer.data(), size);
		back.get(&ack, 1);
	}, [&](int) {
		there.get(buffer.data(), size);
		read_pages(buffer.data(), size);
		back.put(&ack, 1);
	});
}

} /* namespace */

int main()
{
	static const struct {
		const char *name;
		size_t size;
	} sizes[] = { { "64B", 64 }, { "64KiB", 64 * KiB }, { "4MiB", 4 * MiB } };

	for (const auto &each : sizes) {
		figure("message-hmm", each.name, with_hmm(each.size, 1, false), "instructions");
		figure("message-boost", each.name, with_boost(each.size), "instructions");
		figure("message-pipe", each.name, with_pipe(each.size), "instructions");
	}
	for (int readers = 1; readers <= 64; readers *= 2)
		figure("publish-readers", std::to_string(readers).c_str(),
		       with_hmm(64 * KiB, readers, true), "instructions");
	return 0;
}
