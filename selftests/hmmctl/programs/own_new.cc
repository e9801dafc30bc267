// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: a plug-in that depends on its own operator new being called. */
#include <cstdlib>

void *operator new(std::size_t size)
{
	std::size_t *block = static_cast<std::size_t *>(std::malloc(size + 16));

	block[0] = size;
	return block + 2;
}

void operator delete(void *ptr) noexcept
{
	std::free(static_cast<std::size_t *>(ptr) - 2);
}

void operator delete(void *ptr, std::size_t) noexcept
{
	operator delete(ptr);
}

extern "C" int work()
{
	std::size_t *word = new std::size_t;
	const bool own = word[-2] == sizeof(*word);

	delete word;
	return !own;
}
