#!/usr/bin/env bash
# ext2, ext3 and ext4 are read right, whatever their mkfs options.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

test_ext4_is_proved() {
	prove ext4 64M -b 4096
}

test_1k_blocks_and_unused_groups_are_proved() {
	prove ext4 96M -b 1024 -g 2048 -O ^flex_bg -E lazy_itable_init=1
	dumpe2fs fs.img >groups 2>&1
	assert_grep 'BLOCK_UNINIT' groups
}

test_bigalloc_is_proved() {
	prove ext4 64M -b 4096 -O bigalloc -C 64K -N 1024
}

test_bigalloc_with_1k_blocks_and_meta_bg_is_proved() {
	prove ext4 64M -b 1024 -O bigalloc,meta_bg,^resize_inode -C 4K -g 512
}

# It shifts block numbers to clusters twice when it reads the bitmaps, but not when it asks the kernel.
test_bigalloc_equals_e2freefrag_once_it_is_mounted() {
	local loop
	churned_fs ext4 64M -b 4096 -O bigalloc -C 16K
	loop=$(attach_loop fs.img)
	mount -o ro "$loop" mnt
	fs_ranges free fs.img | histogram_of_ranges >ours
	assert_same "histograms" ours <(e2freefrag_histogram "$loop")
}

test_meta_bg_without_metadata_checksums_is_proved() {
	prove ext4 64M -b 1024 -g 1024 -O meta_bg,^resize_inode,^metadata_csum,^64bit,uninit_bg
}

test_inline_data_and_attribute_inodes_are_proved() {
	prove ext4 64M -b 2048 -I 512 -O inline_data,ea_inode,sparse_super2,metadata_csum_seed
}

test_ext3_is_proved() {
	prove ext3 48M -b 1024
}

test_ext2_is_proved() {
	prove ext2 48M -b 4096 -g 4096
}

# filled_by_mkfs TYPE [MKFS-OPTION...]: with no unwritten extents, the gaps are the free space.
filled_by_mkfs() {
	new_fs "$1" 333M "${@:2}" -d "$ROOT/lib/fs"
	assert_free_space_is_right "$1"
	fs_ranges gaps fs.img >ours
	assert_same "gaps" ours <(judge_free_ranges "$1" fs.img)
}

test_odd_geometries_equal_the_judges() {
	filled_by_mkfs ext4 -b 65536
	filled_by_mkfs ext4 -b 4096 -O bigalloc -C 1M
	filled_by_mkfs ext4 -b 1024 -G 4096 -E packed_meta_blocks=1
	filled_by_mkfs ext4 -O mmp,casefold,encrypt,verity,large_dir,fast_commit -E test_fs
	filled_by_mkfs ext2 -b 1024 -O none
}

test_quota_files_and_the_journal_are_not_file_data() {
	knows_orphan_file || skip "needs e2fsprogs 1.47"
	mkdir files
	random_bytes 1 8K | tee files/aquota.user >files/plain
	new_fs ext4 32M -b 4096 -O quota,project,orphan_file -d files
	assert_eq "$(fs_ranges data fs.img)" "$(($(debugfs -R 'bmap plain 0' fs.img) * 4096)) 8192"
}

test_a_dirty_journal_keeps_everything() {
	crashed_fs ext4 32M
	assert_doubted 'journal needs recovery'
	assert_recovers_after_restore
}

test_a_journal_with_entries_is_dirty_whatever_the_superblock_says() {
	local feature
	knows_orphan_file || skip "needs e2fsprogs 1.47"
	for feature in orphan_file ^orphan_file; do
		crashed_fs ext4 32M -O "$feature"
		debugfs -w -R 'feature -needs_recovery' fs.img
		assert_doubted 'journal needs recovery'
	done
}

# changed_ext4 DEBUGFS-COMMAND...
changed_ext4() {
	new_fs ext4 16M -b 1024 -d "$ROOT/lib/base"
	printf '%s\n' "$@" | debugfs -w -f - fs.img
}

test_each_doubtful_state_keeps_everything() {
	changed_ext4 'ssv state 0'
	assert_doubted 'not cleanly unmounted'
	changed_ext4 'ssv state 3'
	assert_doubted 'marked as having errors'
	changed_ext4 'ssv last_orphan 12'
	assert_doubted 'orphan inodes'
	changed_ext4 'feature FEATURE_R30'
	assert_doubted 'unknown feature \(ro_compat 0x40000000\)'
	knows_orphan_file || skip "the rest needs e2fsprogs 1.47"
	changed_ext4 'feature orphan_present'
	assert_doubted 'orphan inodes'
}

test_an_unknown_incompatible_feature_is_refused() {
	changed_ext4 'feature FEATURE_I30'
	assert_refused "$NOT_SUPPORTED" 'ext4 .* unknown feature \(incompat 0x40000000\)'
}

test_damaged_maps_are_named() {
	changed_ext4 'set_bg 1 free_blocks_count 7' 'set_bg 1 checksum calc'
	assert_refused "$DAMAGED" 'ext4 file system is damaged: group 1 has [0-9]+ free by its bitmap but 7'
	changed_ext4 'set_bg 1 checksum 1'
	assert_refused "$DAMAGED" 'descriptor of group 1 has a wrong checksum'
	changed_ext4
	poke fs.img $(($(dumpe2fs fs.img | awk '/Block bitmap at/ && !n++ { print $4 }') * 1024)) '\x00'
	assert_refused "$DAMAGED" 'block bitmap of group 0 has a wrong checksum'
	changed_ext4
	truncate -s 12M fs.img
	assert_refused "$DAMAGED" 'cut short'
}

# Every entry of the root's triple indirect block names that block itself.
test_a_loop_of_indirect_blocks_ends() {
	new_fs ext2 16M -b 4096
	printf '\xa0\x0f\0\0%.0s' {1..1024} | dd of=fs.img bs=4096 seek=4000 conv=notrunc status=none
	debugfs -w -R 'sif / block[TIND] 4000' fs.img
	assert_keeps_everything 'claim more blocks than it has'
}

# Its bitmaps, counts and checksums all agree; only the inode shows that the block is not free.
test_a_file_in_free_space_keeps_everything() {
	changed_ext4 'sif error.h block[5] 16000'
	expect_status 0 fs_ranges free fs.img
	assert_keeps_everything 'block at offset 16384000 is in use but marked free'
}

run_tests "$@"
