// SPDX-License-Identifier: GPL-2.0 OR MIT
// The nodes of a map, among strings that are then freed.  The tests look for the marked lines.
#include <map>
#include <string>
#include <vector>

namespace store {

struct Index {
	std::map<int, int> places;

	void __attribute__((noinline)) add(int key)
	{
		places[key] = key; // PINS
	}
};

}

int main()
{
	store::Index index;
	std::vector<std::string> texts;

	texts.reserve(1000);
	for (int i = 0; i < 1000; i++) {
		texts.emplace_back(9000, 'x'); // FILLS
		index.add(i);
	}
	texts.clear();
	for (int i = 0; i < 4000; i++)
		texts.assign(1, std::string(100, 'y'));
}
