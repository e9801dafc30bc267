// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: every form of new and delete, as a program and as a plug-in. */
#include <cstdlib>
#include <cstring>
#include <new>

using std::nothrow;

extern "C" int work()
{
	const std::align_val_t align{ 64 };
	volatile size_t too_much = size_t{ 1 } << 62;

	operator delete(operator new(1001));
	operator delete(operator new(1002), 1002);
	operator delete(operator new(1003, nothrow), nothrow);
	operator delete(operator new(1004, align), align);
	operator delete(operator new(1005, align), 1005, align);
	operator delete(operator new(1006, align, nothrow), align, nothrow);
	operator delete[](operator new[](1007));
	operator delete[](operator new[](1008), 1008);
	operator delete[](operator new[](1009, nothrow), nothrow);
	operator delete[](operator new[](1010, align), align);
	operator delete[](operator new[](1011, align), 1011, align);
	operator delete[](operator new[](1012, align, nothrow), align, nothrow);
	for (int i = 0; i < 1000; i++)
		memset(new char[4321], 0, 1);

	if (operator new(too_much, nothrow))
		return 1;
	try {
		operator delete(operator new(too_much));
	} catch (const std::bad_alloc &) {
		free(malloc(1013));
		return 0;
	}
	return 1;
}

int main()
{
	return work();
}
