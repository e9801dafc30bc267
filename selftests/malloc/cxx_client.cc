// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For programs_test.sh: libhmm from C++, and new and delete on the drop-in malloc. */
#include <cstdint>
#include <iostream>
#include <map>
#include <memory>
#include <string>

#include <libhmm.h>

struct alignas(256) Aligned {
	char byte;
};

int main()
{
	std::map<int, std::string> words;
	auto aligned = std::make_unique<Aligned[]>(3);
	auto *number = static_cast<int *>(HmmCalloc(1, sizeof(int)));

	for (int i = 0; i < 10000; i++)
		words[i % 977] += "word";
	try {
		delete[] new char[SIZE_MAX / 4 - words.size()];
	} catch (const std::bad_alloc &) {
		std::cout << "bad_alloc ";
	}
	std::cout << words[5].size() << ' ' << reinterpret_cast<uintptr_t>(aligned.get()) % 256
		  << ' ' << *number << ' ' << HmmSetFit(FIRST_FIT) << '\n';
	HmmFree(number);
}
