#!/usr/bin/env bash
# Saved results as inputs, and fragstat diff.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# refused EXTENDED-REGEX JQ-FILTER: aged.json, so changed, is refused with its name and the cause.
refused() {
	jq "$2" aged.json >changed.json
	expect_error 1 "changed.json:[0-9]+: .*$1" fragstat changed.json
}

test_a_result_of_version_1_reads_back_the_same() {
	copy_samples
	expect_status 0 fragstat --json aged.json
	assert_same_json 'del(.target)' stdout aged.json
}

test_a_result_reads_the_same_however_it_was_saved() {
	local variant
	need_command iconv
	copy_samples
	fragstat --csv aged.json >expected
	{ printf '\xef\xbb\xbf' && sed 's/$/\r/' aged.json; } >windows.json
	iconv -t UTF-16 aged.json >utf16.json
	iconv -t UTF-16BE aged.json >utf16be.json
	iconv -t UTF-32 aged.json >utf32.json
	jq -cS . aged.json >sorted.txt
	jq -s . aged.json >list.json
	for variant in windows.json utf16.json utf16be.json utf32.json sorted.txt list.json; do
		fragstat --csv "$variant" | cmp - expected
	done
	fragstat --csv - <aged.json | cmp - expected
	fragstat --csv <(cat aged.json) | cmp - expected
}

test_the_worst_files_are_listed_as_many_as_are_asked_for() {
	copy_samples
	expect_status 0 fragstat diff --worst 2 fresh.json aged.json
	assert_eq "$(awk '$1 == "after" && NF > 2 { print $NF }' stdout)" "$(jq -r '.files.worst[:2][].path' aged.json)"
	expect_status 0 fragstat --worst 1 --json aged.json
	assert_json stdout '.files.worst | length == 1'
	expect_status 0 fragstat --worst 5 --partition 2 aged.json
	assert_grep 'was saved with only 3 worst files' stderr
	assert_grep 'partition does not apply' stderr
}

test_a_result_that_is_wrong_is_refused() {
	copy_samples
	refused 'version 2 of agekit-fragstat.*upgrade' '.version = 2'
	refused 'no key "format"' 'del(.format)'
	refused 'the format "agekit-other"' '.format = "agekit-other"'
	refused 'failed command left: no disk' '{error: "no disk"}'
	refused 'the totals say' '.free.bytes += 4096'
	refused 'histogram\[0\]: .*not a power of two' '.free.histogram[0].from = 5000'
	refused 'histogram\[0\]: .*cannot hold' '.free.histogram[0].extents *= 4'
	refused 'second bin' '.free.histogram += [.free.histogram[0]]'
	refused '"min" is not a whole number' '.free.min = -1'
	refused 'cell 3 is out of range' '.map.free_share[3] = 2'
	refused 'contradict' '.files.jumps = 1e9'
	head -c 500 aged.json >short.json
	expect_error 1 'short.json:[0-9]+: .*cut short' fragstat short.json
	fragstat aged.json >table.txt
	expect_error 1 'table.txt: is neither a disk image nor a result saved with --json' fragstat table.txt
	: >empty.json
	expect_error 1 'empty.json: is empty' fragstat empty.json
	cat aged.json fresh.json >both.json
	expect_error 1 'both.json: holds several' fragstat both.json
	expect_error 1 'runs.json: .*report' fragstat diff runs.json aged.json
}

test_diff_gives_the_change_in_every_bin() {
	copy_samples
	expect_status 0 fragstat diff --json fresh.json aged.json
	# shellcheck disable=SC2016 # jq's variables
	assert_json stdout '. as $diff | .free.change.histogram[] | . as $bin | ["extents", "bytes"][] as $key |
		[$diff.before, $diff.after | [.free.histogram[] | select(.from == $bin.from)[$key]] | add // 0] |
		.[1] - .[0] == $bin[$key]'
	assert_json stdout '([.free.change.histogram[].bytes] | add) == .after.free.bytes - .before.free.bytes'
	assert_json stdout '.files.change.count == 120'
	# Every byte moved towards shorter extents, so the distance is the shift of the centre.
	assert_json stdout '.free.distance > 1 and (.free.distance - .before.free.centre + .after.free.centre | fabs) < 1e-9'
	mv stdout diff.json
	expect_status 0 fragstat diff fresh.json aged.json
	assert_grep "^distance +$(printf %.3f "$(jq .free.distance diff.json)") " stdout
	assert_grep "^free extents .* \\+$(jq .free.change.extents diff.json)$" stdout
	expect_status 0 fragstat diff --csv aged.json fresh.json
	assert_eq "$(awk -F , '/^"free"/ { sum -= $8 } END { print sum }' stdout)" "$(jq .free.change.bytes diff.json)"
}

test_a_target_does_not_differ_from_its_saved_result() {
	need_command mkfs.ext4
	truncate -s 32M fs.img
	make_fs ext4 fs.img
	fragstat --json fs.img >saved.json
	expect_status 0 fragstat diff --json saved.json fs.img
	assert_json stdout '.free.distance == 0 and all(.free.change.histogram[]; .bytes == 0) and .files? == null'
	expect_error 1 'saved without --files' fragstat --files saved.json
}

run_tests "$@"
