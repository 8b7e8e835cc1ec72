#!/usr/bin/env bash
# Compressed extents count by their length on the disk, with compsize as the judge, or not at all.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# With one thread, Btrfs lays a file's compressed extents down in their order.
new_compressing_fs() {
	need_command compsize
	new_fs btrfs fs.img
	mount -o "remount,thread_pool=1,$1" mnt
}

# Leaves the result in stdout.
assert_agrees_with_compsize() {
	expect_status 0 fragstat --files --json mnt
	assert_json stdout ".warnings == [] and .files.bytes == $(compsize -b mnt | awk '$1 == "TOTAL" { print $3 }')"
}

# The runs on the disk that the extents of the only file make, by btrfs-progs.
count_runs() {
	btrfs inspect-internal dump-tree -t fs fs.img |
		awk '/extent data disk byte/ { runs += $5 != end; end = $5 + $7 } END { print runs }'
}

test_compressed_extents_that_touch_are_one() {
	new_compressing_fs compress=zstd
	seq 3000000 >mnt/file
	assert_agrees_with_compsize
	mv stdout mounted.json
	umount mnt
	assert_json mounted.json ".files | .compressed == 1 and .extents == $(count_runs) and .extents < 20"
	assert_json mounted.json '.files | .later_blocks == .bytes / 4096 - 1 and .jumps == .extents - 1'
	assert_same_json .files mounted.json <(fragstat --files --json fs.img)
}

test_mixed_split_and_inline_extents_agree_with_compsize() {
	local method
	for method in zlib lzo zstd; do
		new_compressing_fs "compress-force=$method"
		{ seq 100000 && random_bytes 1 512K && seq 100000; } >mnt/mixed
		seq 100000 >mnt/split
		seq -f 'line %g' 200 >mnt/inline
		fill mnt plain
		sync -f mnt
		random_bytes 2 4096 | dd of=mnt/split bs=4096 seek=5 conv=notrunc status=none
		fallocate --punch-hole -o 160K -l 16K mnt/split
		assert_agrees_with_compsize
		assert_json stdout '.files | .count == 4 and .compressed == 3 and .inline == 1'
		umount mnt
		rm fs.img
	done
}

test_without_root_compressed_files_are_left_out_and_counted() {
	new_compressing_fs compress=zstd
	{ seq 100000 && random_bytes 1 512K; } >mnt/mixed
	fill mnt plain
	chmod -R a+rX mnt
	expect_error 0 'compressed files left out.*: 1' as_user fragstat --files --json mnt
	assert_json stdout '.files | .count == 2 and .unsized == 1 and .unmeasured == 1 and .empty == 0'
	assert_json stdout '.files | .bytes == 8192 and .extents_per_file == 1 and .layout_score == 1'
}

test_the_grep_test_says_that_du_ignores_compression() {
	new_compressing_fs compress=zstd
	seq 300000 >mnt/file
	expect_error 0 'of the bytes are compressed' fragstat grep --json mnt
	assert_json stdout '.compressed_bytes == .read_bytes and (.warnings | length) == 1'
}

test_erofs_which_flags_no_extent_is_not_believed() {
	need_fs erofs
	fill files plain
	seq 300000 >files/text
	mkfs.erofs --quiet -zlz4 fs.img files
	expect_error 0 'compressed files left out.*: 1' fragstat --files --json fs.img
	assert_json stdout '.files | .count == 2 and .unsized == 1 and .bytes == 8192'
}

run_tests "$@"
