#!/usr/bin/env bash
# What needs a kernel with more in it: F2FS, and the quotas of XFS.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

CHURN_FILES=${AGEKIT_CHURN_FILES:-30}

test_f2fs_is_proved() {
	GAP_POLICIES=skip prove f2fs 64M
}

# At first the checkpoint still says "unmounted", and only the node log shows the synced file.
test_f2fs_is_doubted_until_it_is_unmounted() {
	need_fs f2fs
	new_fs f2fs 64M
	mount fs.img mnt
	echo synced | dd of=mnt/file conv=fsync status=none
	expect_error "$NOT_SUPPORTED" 'node log needs recovery' fs_ranges gaps fs.img
	sync -f mnt
	expect_error "$NOT_SUPPORTED" 'not cleanly unmounted' fs_ranges gaps fs.img
}

# The run starts from the image's checkpoint, so the nodes it leaves would pass for recoverable.
test_restoring_without_the_gaps_does_not_replay_the_last_run() {
	need_fs f2fs
	new_fs f2fs 64M
	mount fs.img mnt
	echo before >mnt/file
	umount mnt
	save_without_fallback used.zst
	mount fs.img mnt
	echo later | dd of=mnt/file oflag=append conv=notrunc,fsync status=none
	umount mnt
	TARGET=$(attach_loop fs.img)
	imgstore restore --quiet --gaps skip used.zst "$TARGET"
	mount "$TARGET" mnt
	assert_eq "$(cat mnt/file)" before
}

test_xfs_quota_files_are_not_file_data() {
	need_fs xfs
	new_fs xfs 64M
	mount -o uquota,gquota,pquota fs.img mnt
	random_bytes 1 8K >mnt/plain
	umount mnt
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 8192
}

run_tests "$@"
