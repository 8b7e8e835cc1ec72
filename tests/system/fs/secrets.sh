#!/usr/bin/env bash
# An image of --keep metadata holds nothing of any file's contents, present or former.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

secrets() {
	{ yes SECRET-CONTENTS || :; } | head -c "$1"
}

# A disk that was full of secrets, and is longer than the file system, gets new ones. Punching holes
# in them frees single blocks, and makes the trees of free space grow.
plant() {
	local punches=() offset
	secrets 3M >mnt/punched
	for ((offset = 0; offset < 3072; offset += 8)); do
		punches+=(-c "fpunch ${offset}k 4k")
		((offset % 64)) || punches+=(-c fsync)
	done
	xfs_io -c fsync "${punches[@]}" mnt/punched
	[[ $1 != xfs ]] || cp --reflink=auto mnt/punched mnt/copy
	mkdir mnt/folder
	secrets 50 | tee mnt/folder/{1..40} >/dev/null
	sync -f mnt
	rm mnt/folder/*
}

# assert_keeps_no_secret TYPE SIZE [MKFS-OPTION...]
assert_keeps_no_secret() {
	need_fs "$1"
	need_command xfs_io
	mkdir -p mnt
	secrets "$2" >fs.img
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs "$1" fs.img "${@:3}"
	secrets 1M >>fs.img
	mount -o "${MOUNT_OPTIONS:-defaults}" fs.img mnt
	plant "$1"
	umount mnt
	save_without_fallback metadata.zst --force --keep metadata
	imgstore restore --force metadata.zst restored.img
	! grep -abo -m 3 SECRET restored.img >found || fail "with ${*:3}, there are secrets at $(head -n 3 found)"
	check_fs restored.img
	describe fs.img original
	describe restored.img restored
	assert_same extents original.metadata restored.metadata
	mount restored.img mnt
	fs_churn mnt 2 10
	umount mnt
	check_fs restored.img
}

test_xfs_keeps_none_in_its_free_lists_or_beside_its_headers() {
	assert_keeps_no_secret xfs 32M -K -m rmapbt=1,reflink=1
	assert_keeps_no_secret xfs 32M -K -b size=1024 -m rmapbt=1,reflink=1
}

test_ext4_keeps_none_in_unused_tables_or_the_rest_of_a_cluster() {
	local lazy=nodiscard,lazy_itable_init=1,lazy_journal_init=1
	seq 3000 3019 >bad
	MOUNT_OPTIONS=noinit_itable assert_keeps_no_secret ext4 24M -b 4096 -g 1024 -O inline_data -E $lazy,resize=1G -l bad
	MOUNT_OPTIONS=noinit_itable assert_keeps_no_secret ext4 24M -b 4096 -O bigalloc -C 16K -E $lazy
	MOUNT_OPTIONS=data=journal assert_keeps_no_secret ext4 24M -b 1024 -O meta_bg,^resize_inode,^flex_bg -E $lazy
}

run_tests "$@"
