#!/usr/bin/env bash
# How every program reads its options.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

test_an_option_with_one_value_is_refused_two() {
	expect_error 2 '--mount-options is given twice, as "noatime" and as "discard"' rollback compare --device dev --mount mnt \
		--image a --mount-options noatime --image b --mount-options discard -- true
	expect_error 2 '--size is given twice' ager run --dry-run --size 16M --size=17M
	expect_error 2 '--keep is given twice' imgstore save --keep all --keep used a b
	expect_error 2 '--output is given twice' fragstat report -o a --output b c
	expect_error 2 '--fullness is given twice' ager run --dry-run --size 16M --fullness 50% --fullness 0.6
}

test_the_same_value_may_be_given_again() {
	expect_status 0 ager run --dry-run --dry-run --json --size 16M --size 16384K --fs ext4 --fs ext4 --fullness 50% --fullness 0.5
	assert_json stdout '.size == 16777216'
}

test_letters_may_be_bundled() {
	random_bytes 1 65536 >raw
	touch image
	expect_status 0 imgstore save -qf raw image
	assert_eq "$(<stdout)" "" "the output"
	assert_equals_image raw image
	ager profile capture . -qo one
	ager profile capture . -qotwo
	ager profile capture . -qo=three
	ls one two three
	expect_error 2 'unknown option -qx' imgstore save -qx raw image
	expect_error 2 'did you mean --force' imgstore save -force raw image
	expect_error 2 'did you mean --output' ager profile capture . -output four
	expect_error 2 '--force takes no value' imgstore save -qf=1 raw image
	expect_error 2 '--output needs a value' ager profile capture . -qo
}

run_tests "$@"
