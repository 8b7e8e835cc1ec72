#!/usr/bin/env bash
# A twin with the profile that was captured from its own reference, whose files are large.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"
# shellcheck source=../../lib/like.sh
source "$ROOT/tests/lib/like.sh"

# original TYPE SIZE...: original.img with files of these sizes, and its profile.
original() {
	local size number=0
	need_fs "$1"
	rm -f original.img own.profile
	truncate -s 600M original.img
	make_fs "$1" original.img
	mkdir -p original
	mount original.img original
	for size in "${@:2}"; do fallocate -l "$size" "original/$((++number))"; done
	[[ -z ${SPARSE:-} ]] || truncate -s "$SPARSE" original/sparse
	ager profile capture --quiet -o own.profile original >/dev/null
	umount original
}

# bytes_over MOUNT BYTES: of the files that are longer than that.
bytes_over() {
	find "$1" -type f -size "+$2c" -printf '%s\n' | awk '{ sum += $1 } END { printf "%.0f\n", sum }'
}

# assert_twin_keeps MIB-IN-LARGE-FILES [OPTION...]
assert_twin_keeps() {
	expect_status 0 ager run --like original.img --profile own.profile -o twin.img --force --json "${@:2}"
	assert_json stdout '.like.misplaced < 0.03'
	assert_true "($(in_image twin.img bytes_over 1048576) / 1048576 / $1 - 1) ^ 2 < 0.03 ^ 2" "the large files' bytes"
}

test_a_disk_of_large_files_only_gets_a_twin() {
	local type
	for type in ext4 xfs; do
		original "$type" 400M
		assert_twin_keeps 400
		assert_json stdout '.dropped_byte_share == 0'
		assert_true "($(free_share_of twin.img) - $(free_share_of original.img)) ^ 2 < 0.01 ^ 2" "the free share"
	done
}

test_large_files_keep_their_bytes_beside_small_ones() {
	local type small
	mapfile -t small < <(printf '1M\n%.0s' {1..50})
	for type in ext4 xfs; do
		original "$type" 100M 100M 50M "${small[@]}"
		assert_twin_keeps 250
		assert_no_grep dropped stderr
		assert_json stdout '.dropped_byte_share == 0, .files >= 53, .files < 70'
	done
}

test_a_smaller_twin_cuts_a_large_file_short_and_a_sparse_one_is_dropped() {
	SPARSE=1T original ext4 400M 1M 1M 1M 1M
	expect_error 0 'sizes over 600 MiB.*dropped' ager run --like original.img --profile own.profile --size 200M -o twin.img
	assert_true "$(in_image twin.img bytes_over 1048576) / $(in_image twin.img bytes_over 0) > 0.98" "the large file's share"
}

run_tests "$@"
