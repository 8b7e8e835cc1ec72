#!/usr/bin/env bash
# F2FS as its own tools write it. tests/vm/fs/kernel.sh has what needs a kernel.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

# loaded_f2fs SIZE [MKFS-OPTION...]
loaded_f2fs() {
	new_fs f2fs "$@"
	mkdir -p files
	random_bytes 1 15M >files/large
	cp -r "$ROOT/lib/fs" files
	sload.f2fs -f files fs.img >sload.log
}

# With no kernel to read the files: all that dump.f2fs does not call free must come back.
assert_used_blocks_restore() {
	local gaps start offset length
	need_root
	TARGET=$(new_loop "$(size_of fs.img)")
	save_without_fallback used.zst
	judge_free_ranges f2fs fs.img >free
	size_of fs.img >>free
	for gaps in zero fill skip; do
		restore_over_noise used.zst "$gaps"
		start=0
		while read -r offset length; do
			cmp -i "$start" -n $((offset - start)) fs.img "$TARGET"
			start=$((offset + length))
		done <free
	done
}

test_f2fs_is_proved() {
	loaded_f2fs 96M
	assert_free_space_is_right f2fs
	assert_used_blocks_restore
}

test_checksums_and_a_large_nat_bitmap_are_proved() {
	loaded_f2fs 128M -i -s 2 -O extra_attr,inode_checksum,sb_checksum,quota,lost_found
	assert_free_space_is_right f2fs
	assert_used_blocks_restore
}

test_a_fresh_one_and_a_read_only_one_equal_the_judge() {
	new_fs f2fs 64M
	assert_free_space_is_right f2fs
	loaded_f2fs 64M -O ro
	assert_free_space_is_right f2fs
	expect_status 0 fs_ranges gaps fs.img
}

test_the_block_that_recovery_reads_is_no_gap() {
	new_fs f2fs 64M
	assert_eq $(($(fs_ranges free fs.img | total_bytes) - $(fs_ranges gaps fs.img | total_bytes))) 4096
}

test_several_devices_are_refused() {
	truncate -s 64M second
	new_fs f2fs 64M -c second
	assert_refused "$NOT_SUPPORTED" 'f2fs .* spans several devices'
}

test_an_unknown_feature_is_refused() {
	new_fs f2fs 64M
	poke fs.img $((1024 + 2183)) '\x40'
	assert_refused "$NOT_SUPPORTED" 'unknown feature \(0x40000000\)'
}

test_damage_is_named() {
	new_fs f2fs 64M -O sb_checksum
	poke fs.img $((1024 + 3000)) '\x01'
	assert_refused "$DAMAGED" 'f2fs file system is damaged: its superblock has a wrong checksum'
	# The checkpoints are at 2 and 4 MiB, and the segment table is at 6.
	new_fs f2fs 64M
	poke fs.img $((6 * 1024 * 1024 + 10 * 74 + 2)) '\x01'
	assert_refused "$DAMAGED" 'bitmap of segment 10 does not match its count'
	poke fs.img $((2 * 1024 * 1024 + 3000)) '\x01'
	poke fs.img $((4 * 1024 * 1024 + 3000)) '\x01'
	assert_refused "$DAMAGED" 'neither checkpoint is whole'
}

run_tests "$@"
