#!/usr/bin/env bash
# Btrfs is read right, whatever its mkfs and mount options.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

# What is unwritten in the snapshot is then written, or deleted, in the original.
snapshot_and_diverge() {
	fallocate -l 1M mnt/shared
	btrfs -q subvolume snapshot mnt mnt/snapshot
	random_bytes 3 64K | dd of=mnt/shared bs=4K seek=10 conv=notrunc status=none
	rm mnt/file1?
	sync -f mnt
}

# The kernel's searches give the same free extents as the device.
prove_btrfs() {
	AFTER_CHURN=snapshot_and_diverge prove btrfs "$@"
	fs_ranges free fs.img >offline
	mount -o ro fs.img mnt
	assert_same "free extents when mounted" offline <(fs_ranges mounted mnt)
}

test_btrfs_is_proved() {
	prove_btrfs 160M
}

test_dup_data_and_compression_are_proved() {
	MOUNT_OPTIONS=compress=zstd prove_btrfs 300M -d dup -m dup --csum xxhash
}

test_mixed_groups_are_proved() {
	prove_btrfs 80M --mixed --csum sha256
}

test_the_old_formats_and_the_free_space_cache_are_proved() {
	MOUNT_OPTIONS=space_cache=v1 prove_btrfs 128M -m single -n 4096 --csum blake2 \
		-O ^skinny-metadata,^no-holes -R ^free-space-tree
}

test_large_nodes_and_files_without_checksums_are_proved() {
	MOUNT_OPTIONS=nodatacow prove_btrfs 128M -m single -n 65536
}

test_the_block_group_tree_is_proved() {
	need_fs btrfs
	[[ $(mkfs.btrfs -O list-all 2>&1) == *block-group-tree* ]] || skip "needs btrfs-progs 6.3"
	prove_btrfs 128M -O block-group-tree
}

test_the_free_extents_are_as_many_as_in_the_free_space_tree() {
	local in_chunks unallocated
	churned_fs btrfs 80M --mixed -R free-space-tree
	in_chunks=$(btrfs inspect-internal dump-tree -t free_space fs.img |
		awk '/free space info/ { sum += $6 } END { print sum }')
	# Nothing was freed on the device, so it is unallocated only at its end.
	unallocated=1
	assert_eq "$(fs_ranges free fs.img | wc -l)" $((in_chunks + unallocated))
}

gap_bytes_beyond_free() {
	echo $(($(fs_ranges gaps fs.img | total_bytes) - $(fs_ranges free fs.img | total_bytes)))
}

test_only_what_no_file_has_written_is_a_gap() {
	local before
	need_fs btrfs
	new_fs btrfs 128M -m single
	before=$(gap_bytes_beyond_free)
	mount fs.img mnt
	fallocate -l 4M mnt/original
	random_bytes 1 1M | dd of=mnt/original bs=1M seek=1 iflag=fullblock conv=notrunc,fsync status=none
	cp --reflink=always mnt/original mnt/clone
	umount mnt
	assert_eq $(($(gap_bytes_beyond_free) - before)) $((3 << 20))
}

# btrfs check passes without them, so the bytes are compared as well as scrubbed.
test_the_second_copy_of_metadata_and_the_superblock_mirrors_are_kept() {
	local mirror
	churned_fs btrfs 257G -m dup
	save_without_fallback used.zst
	truncate -s 257G target
	TARGET=$(attach_loop target)
	imgstore restore --quiet --gaps skip used.zst "$TARGET"
	for mirror in 64K 64M 256G; do
		cmp -i "$mirror" -n 4096 fs.img target
	done
	scrub "$TARGET"
	assert_no_grep 'tree_bytes_scrubbed: 0' scrub.log
}

test_a_log_tree_keeps_everything() {
	crashed_fs btrfs 128M
	assert_doubted 'log tree \(journal\) needs recovery'
	assert_recovers_after_restore
}

test_a_changed_uuid_is_followed() {
	new_fs btrfs 128M
	btrfstune -m fs.img
	assert_free_space_is_right btrfs
}

test_several_devices_are_refused() {
	truncate -s 128M second
	new_fs btrfs 128M second
	assert_refused "$NOT_SUPPORTED" 'btrfs .* spans 2 devices'
}

test_keep_metadata_falls_back_to_what_is_used() {
	new_fs btrfs 128M
	expect_error 0 'not on btrfs' imgstore save --json --keep metadata fs.img metadata.zst
	assert_json stdout '.gap_bytes > 0'
}

test_damage_is_named() {
	local root
	new_fs btrfs 32M --mixed
	cp fs.img whole.img
	poke fs.img $((65536 + 3000)) '\x01'
	assert_refused "$DAMAGED" 'btrfs file system is damaged: its superblock has a wrong checksum'
	cp whole.img fs.img
	# The first chunks of a mixed file system lie at their own addresses.
	root=$(btrfs inspect-internal dump-super fs.img | awk '$1 == "root" { print $2 }')
	poke fs.img $((root + 101)) '\xff'
	assert_refused "$DAMAGED" "tree block $root has a wrong checksum"
}

run_tests "$@"
