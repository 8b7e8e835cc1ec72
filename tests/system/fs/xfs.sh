#!/usr/bin/env bash
# XFS is read right, whatever its mkfs options.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

# xfs_field COMMAND FIELD
xfs_field() {
	xfs_db -r -c "$1" -c "print $2" fs.img | awk '{ print $3 }'
}

test_xfs_is_proved() {
	prove xfs 64M
}

test_reflink_rmapbt_and_wide_extent_counts_are_proved() {
	[[ $(mkfs.xfs 2>&1 || true) == *nrext64* ]] || skip "needs xfsprogs 5.19"
	prove xfs 64M -m reflink=1,rmapbt=1 -i nrext64=1
}

test_small_blocks_and_trees_of_several_levels_are_proved() {
	prove xfs 64M -b size=1024 -d agcount=2
	assert_true "$(xfs_field 'agf 0' bnolevel) > 1" "the depth of the free-space tree"
}

test_uneven_groups_large_sectors_and_a_striped_log_are_proved() {
	prove xfs 80M -d agsize=23000k -s size=4096 -l su=64k -i size=1024,sparse=0 -m finobt=0,reflink=0
}

leave_only_crumbs() {
	local offset
	xfs_io -x -c 'resblks 0' mnt
	fallocate -l $((($(stat -f -c %a mnt) - 64) * 4096)) mnt/filler
	for ((offset = 0; offset < 8192; offset += 32)); do
		echo "fpunch ${offset}k 28k"
	done | xfs_io mnt/filler
}

# Without 32 KiB in one piece, new inodes come in chunks that have holes.
make_sparse_chunks() {
	leave_only_crumbs
	touch mnt/empty{1..1000}
	rm mnt/filler
}

# Without the trees for which the kernel holds space back, since whole chunks would fit in that.
test_sparse_inode_chunks_are_proved() {
	AFTER_CHURN=make_sparse_chunks prove xfs 64M -d agcount=2 -i sparse=1 -m finobt=0,reflink=0,rmapbt=0
	printf 'agi %s\naddr root\nprint recs\n' 0 1 | xfs_db -r fs.img >chunks
	assert_grep ':\[[0-9]+,0x[0-9a-f]+,' chunks
}

# filled_by_mkfs MKFS-OPTION...: for what the kernel may not mount.
filled_by_mkfs() {
	random_bytes 1 192K >data
	printf '%s\n' / '0 0' 'd--755 0 0' 'data ---644 0 0 data' '$' >prototype
	new_fs xfs "${SIZE:-200M}" "$@" -p prototype
	assert_free_space_is_right xfs
}

test_version_4_and_large_blocks_equal_the_judges() {
	filled_by_mkfs -m crc=0 -b size=512
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 196608
	# Reverse mapping and parent pointers, where they are the default, need a large log.
	SIZE=1G filled_by_mkfs -b size=65536 -d agcount=2
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 196608
}

test_files_on_a_realtime_device_are_left_out() {
	truncate -s 32M realtime
	filled_by_mkfs -m reflink=0,rmapbt=0 -r rtdev=realtime
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 196608
	xfs_db -x -c 'path /data' -c 'write core.realtime 1' fs.img
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 0
}

test_a_dirty_log_keeps_everything() {
	crashed_fs xfs 64M
	assert_doubted 'log \(journal\) needs recovery'
	assert_recovers_after_restore
}

# Each fsync moves the head on by a stripe unit, so the log wraps several times.
test_the_log_is_judged_right_wherever_its_head_is() {
	local round
	need_fs xfs
	new_fs xfs 64M -l su=256k -d agcount=2
	for ((round = 0; round < 12; round++)); do
		mount -o logbsize=256k fs.img mnt
		printf 'pwrite -q %sk 1\nfsync\n' {0..60..4} | xfs_io -f "mnt/$round"
		expect_error "$NOT_SUPPORTED" 'needs recovery' fs_ranges gaps fs.img
		umount mnt
		expect_status 0 fs_ranges gaps fs.img
	done
	assert_true "$(($(xfs_field 'agf 0' lsn) >> 32)) >= 3" "the log's cycle"
}

test_an_external_log_keeps_everything() {
	truncate -s 16M log
	new_fs xfs 64M -l logdev=log
	assert_doubted 'log is on another device'
}

# changed_xfs XFS_DB-COMMAND...
changed_xfs() {
	new_fs xfs 64M
	printf '%s\n' "$@" | xfs_db -x fs.img || :
}

test_unknown_features_keep_everything() {
	changed_xfs 'sb 0' 'write -d features_ro_compat 0x100d'
	assert_doubted 'unknown feature \(ro_compat 0x1000\)'
	changed_xfs 'sb 0' 'write -d features_incompat 0x1b'
	assert_doubted 'needing repair'
	changed_xfs 'sb 0' 'write -d features_incompat 0x100b'
	assert_refused "$NOT_SUPPORTED" 'xfs .* unknown feature \(incompat 0x1000\)'
}

test_damaged_maps_are_named() {
	changed_xfs 'agf 1' 'addr bnoroot' 'write -c recs[1].blockcount 1'
	assert_refused "$DAMAGED" 'xfs file system is damaged: the free-space tree of group 1: .* wrong checksum'
	changed_xfs 'agf 1' 'write -d freeblks 7'
	assert_refused "$DAMAGED" 'group 1 has [0-9]+ free by its tree but 7'
	changed_xfs 'agf 1' 'write -c freeblks 7'
	assert_refused "$DAMAGED" 'free-space header of group 1 has a wrong checksum'
	changed_xfs 'path /' 'write -c core.uid 7'
	assert_keeps_everything 'inode [0-9]+ has a wrong checksum'
}

run_tests "$@"
