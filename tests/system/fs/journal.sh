#!/usr/bin/env bash
# A clean journal's old records are not stored, and none is ever replayed after a restore.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

# commit_files PREFIX COUNT: each in a transaction of its own.
commit_files() {
	local number
	for ((number = 0; number < $2; number++)); do
		printf 'open -f mnt/%s\npwrite -q 0 100\nfsync\nclose\n' "$1-$number"
	done | xfs_io
}

# What was not committed is lost, as in a power cut.
crash() {
	xfs_io -x -c shutdown mnt
	umount mnt
}

# used_fs TYPE SIZE [MKFS-OPTION...]: only the journal still has the name of a file that is gone.
used_fs() {
	need_fs "$1"
	need_command xfs_io
	new_fs "$@"
	mount fs.img mnt
	mkdir mnt/{early,folder}
	commit_files early/file "${NR_EARLY_FILES:-0}"
	commit_files folder/forgotten 1
	rm -r mnt/{early,folder}
	commit_files old "${NR_OLD_FILES:-20}"
	umount mnt
}

count_old_records() {
	grep -ac forgotten || true
}

# The device holds a later state of the same file system, whose records are the very ones that
# recovery would take next. It is restored, and crashes sooner than that run did.
assert_survives_a_crash() {
	local gaps=$1
	imgstore restore --quiet --force used.zst "$TARGET"
	mount "$TARGET" mnt
	commit_files new 1
	commit_files stale 10
	crash
	imgstore restore --quiet --gaps "$gaps" used.zst "$TARGET"
	mount "$TARGET" mnt
	commit_files new 1
	crash
	expect_error 3 'needs recovery' fs_ranges gaps "$TARGET"
	mount "$TARGET" mnt
	assert_eq "$(find mnt -type f | wc -l) $(size_of mnt/new-0)" "$((${NR_OLD_FILES:-20} + 1)) 100" "the files after replay"
	umount mnt
	check_fs "$TARGET"
}

assert_old_records_are_left_out() {
	local gaps
	grep -qa forgotten fs.img
	save_without_fallback used.zst
	assert_eq "$(zstd -dc used.zst | count_old_records)" 0 "the old records in the image"
	imgstore verify --gaps skip used.zst fs.img
	expect_error 1 "only gaps differ, or a journal's old records" imgstore verify used.zst fs.img
	imgstore save --keep all fs.img all.zst
	assert_equals_image fs.img all.zst
	TARGET=$(new_loop "$(size_of fs.img)")
	for gaps in zero skip fill; do
		assert_survives_a_crash "$gaps"
	done
}

test_ext4() {
	used_fs ext4 32M -b 4096
	assert_old_records_are_left_out
}

test_ext4_with_fast_commits() {
	used_fs ext4 32M -b 4096 -O fast_commit
	assert_old_records_are_left_out
}

test_ext3_whose_journal_has_indirect_blocks() {
	used_fs ext3 32M -b 4096
	assert_old_records_are_left_out
}

test_xfs() {
	NR_OLD_FILES=300
	used_fs xfs 32M
	assert_old_records_are_left_out
}

# Its head is then found between two cycles, and not at the first zeros.
test_xfs_whose_log_has_wrapped() {
	NR_EARLY_FILES=700
	NR_OLD_FILES=40
	used_fs xfs 32M -l su=32k
	assert_true "$(xfs_logprint -d fs.img | awk '/HEADER Cycle/ && !seen++ { print $4 }') > 1" "the log's cycle"
	assert_old_records_are_left_out
}

test_a_partitions_old_records_are_left_out_too() {
	need_command sfdisk
	used_fs ext4 32M -b 4096
	truncate -s 40M disk.img
	echo 'start=4MiB, size=32MiB' | sfdisk --quiet --label gpt disk.img
	dd if=fs.img of=disk.img bs=1M seek=4 conv=notrunc,sparse status=none
	imgstore save disk.img disk.zst
	assert_eq "$(zstd -dc disk.zst | count_old_records)" 0 "the old records in the image"
	imgstore verify --gaps skip disk.zst disk.img
	imgstore verify --gaps skip --partition 1 disk.zst fs.img
}

test_records_that_could_be_replayed_are_a_difference() {
	local first
	used_fs ext4 32M -b 4096
	imgstore save fs.img used.zst
	imgstore restore used.zst later.img
	mount later.img mnt
	commit_files stale 5
	umount mnt
	first=$(debugfs -R 'bmap <8> 1' fs.img 2>/dev/null)
	dd if=later.img of=fs.img bs=4096 skip="$first" seek="$first" count=1023 conv=notrunc status=none
	expect_status 1 imgstore verify --gaps skip used.zst fs.img
	expect_status 1 imgstore verify used.zst fs.img
	assert_no_grep 'only gaps' stderr
}

# Skipped gaps keep the block of the deleted folder, which a sync may have written in its place too.
count_in_journal() {
	debugfs -R 'cat <8>' fs.img | count_old_records
}

test_rollback_takes_the_device_that_the_image_was_saved_from() {
	used_fs ext4 32M -b 4096
	TARGET=$(attach_loop fs.img)
	imgstore save "$TARGET" used.zst
	cp fs.img saved.img
	assert_true "$(count_in_journal) > 0" "the old records at first"
	rollback run --image used.zst --device "$TARGET" --gaps skip --assume-restored --mount mnt -- touch mnt/new
	assert_eq "$(count_in_journal)" 0 "the old records after a run"
	dd if=saved.img of="$TARGET" bs=1M conv=fsync status=none
	rollback record --device "$TARGET" -o dirty -- sh -c "mount $TARGET mnt && touch mnt/new && umount mnt"
	rollback apply --image used.zst --device "$TARGET" --gaps skip --dirty dirty
	assert_eq "$(count_in_journal)" 0 "the old records after an undo"
	imgstore verify --gaps skip used.zst "$TARGET"
}

run_tests "$@"
