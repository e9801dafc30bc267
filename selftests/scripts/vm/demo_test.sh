#!/bin/bash
# SPDX-License-Identifier: GPL-2.0 OR MIT
# make run and make shell, as a user types them.
# shellcheck disable=SC2317 # run_tests calls the functions
# shellcheck source=selftests/scripts/vm/mocks.sh
. "$(dirname "$0")/mocks.sh"

trace=$top/selftests/hmmctl/inputs/clean.rep

test_it_compares_with_glibc_and_leaves_both_pages() {
	make -s -C "$top" run TRACE="$trace" >output
	grep '^glibc .* ok ' output
	grep -q '"allocators": \["glibc"\]' "$top/build/out/compare.html"
	grep -q '"call":"malloc"' "$top/build/out/steps.html"
}

test_args_replace_the_presets_and_name_the_page() {
	gcc -shared -fPIC -fno-builtin -o mine.so "$top/selftests/hmmctl/programs/student.c"
	make -s -C "$top" run TRACE="$trace" \
		ARGS="--preset ring --fit best,worst --csv --html '$PWD/my page.html'
			--against ./$(realpath --relative-to "$top" mine.so)" >table
	same "preset,fit ring,best ring,worst $PWD/mine.so," "$(cut -d , -f 1,2 table | xargs)"
	grep -q '</html>' 'my page.html'
}

test_mistakes_in_args() {
	cp "$trace" mine.rep
	ends 2 'unmatched quote' make -C "$top" run ARGS="--preset 'ring"
	ends 2 'needs the name of the page' make -C "$top" run ARGS='--html --csv'
	ends 2 'there is no folder' make -C "$top" run ARGS="--html $PWD/absent/page.html"
	ends 2 'would overwrite the trace' make -C "$top" run TRACE="$PWD/mine.rep" \
		ARGS="--html=$PWD/mine.rep"
	cmp "$trace" mine.rep
}

test_the_prompt_has_the_man_page_and_completion() {
	make -s -C "$top" shell >output <<-'END'
		man -w hmmctl
		complete -p hmmctl
	END
	same "$top/build/share/man/man1/hmmctl.1" "$(head -n 1 output)"
	grep -e '-F _hmmctl hmmctl' output
}

run_tests without-module
