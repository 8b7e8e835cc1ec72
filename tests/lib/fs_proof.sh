# shellcheck shell=bash
# The proof that a file system is read right: churn it, compare what we find with its own tools,
# store it, restore it over random bytes, and have its checker and the kernel look at the result.
# The file system is in the file fs.img, and is mounted on mnt.

# shellcheck source=fs_judges.sh
source "$ROOT/tests/lib/fs_judges.sh"

PATH=$BUILD/tests/system/fs:$PATH
CHURN_FILES=${AGEKIT_CHURN_FILES:-120}
CHURN_SEED=${AGEKIT_CHURN_SEED:-1}
# fs_ranges's exit statuses.
export NOT_SUPPORTED=3 DAMAGED=4

# assert_same WHAT FILE FILE: the second may be a pipe, so it is read only once.
assert_same() {
	[[ -s $2 ]] || fail "there are no $1"
	diff "$2" "$3" >differences || fail "the $1 differ: $(head -n 12 differences)"
}

# new_fs TYPE SIZE [MKFS-OPTION...]
new_fs() {
	need_command "mkfs.$1"
	rm -f fs.img
	truncate -s "$2" fs.img
	mkdir -p mnt
	# With these three, as in xfstests, mkfs.xfs goes below 300 MB.
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs "$1" fs.img "${@:3}"
}

# churned_fs TYPE SIZE [MKFS-OPTION...]: mounts with $MOUNT_OPTIONS, and runs $AFTER_CHURN then.
churned_fs() {
	need_fs "$1"
	new_fs "$@"
	mount -o "${MOUNT_OPTIONS:-defaults}" fs.img mnt
	fs_churn mnt "$CHURN_SEED" "$CHURN_FILES"
	"${AFTER_CHURN:-:}"
	umount mnt
}

# poke FILE OFFSET BYTES: BYTES are as for printf, such as '\xff'.
poke() {
	printf %b "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# All about the files on mnt but their contents: names, sizes, links, attributes and extents.
list_metadata() {
	need_command getfattr
	find mnt -printf '%p %y %s %b %T@ %l\n' | sort
	find mnt -print0 | sort -z | xargs -0 getfattr --no-dereference --dump
	find mnt -type f -print0 | sort -z | xargs -0 filefrag -v
}

list_contents() {
	find mnt -type f -exec cksum {} + | sort -k 3
}

# describe DEVICE NAME: leaves NAME.metadata and NAME.contents.
describe() {
	mount -o ro "$1" mnt
	list_metadata >"$2.metadata"
	list_contents >"$2.contents"
	umount mnt
}

# btrfs check reads one copy of everything; scrub reads them all, and the superblock's mirrors.
scrub() {
	mount -o ro "$1" mnt
	btrfs scrub start -B -r -R mnt >scrub.log 2>&1 || fail "scrub failed: $(cat scrub.log)"
	umount mnt
	assert_grep 'super_errors: 0' scrub.log
	assert_no_grep '_errors: [1-9]' scrub.log
}

# fragstat_histogram IMAGE: in the form of histogram_of_ranges.
fragstat_histogram() {
	fragstat --json "$1" | jq -r '.free.histogram[] | select(.extents > 0) | "\(.from) \(.extents) \(.bytes)"'
}

# assert_free_space_is_right TYPE: extent for extent, and fragstat bin for bin.
assert_free_space_is_right() {
	need_command jq
	expect_status 0 fs_ranges free fs.img
	sort -n stdout >ours
	assert_same "free extents" ours <(judge_free_ranges "$1" fs.img)
	judge_histogram "$1" fs.img >judged
	fragstat_histogram fs.img >ours
	assert_same "histograms" ours judged
}

# The kernel's own lists make up the gaps and the file data, to the byte. Not for Btrfs, where
# FIEMAP gives logical addresses.
assert_gaps_are_right() {
	mount -o ro fs.img mnt
	{ fs_ranges mounted mnt && file_ranges mnt unwritten; } | merge_ranges >kernel.gaps
	file_ranges mnt written >kernel.data
	umount mnt
	fs_ranges gaps fs.img >our.gaps
	fs_ranges data fs.img >our.data
	assert_same "gaps" our.gaps kernel.gaps
	assert_same "ranges of file data" our.data kernel.data
}

# save_without_fallback IMAGE [OPTION...]
save_without_fallback() {
	expect_status 0 imgstore save --json fs.img "$@"
	assert_json stdout '.gap_bytes > 0 and (.fallback // "") == ""'
}

# restore_over_noise IMAGE GAPS: onto $TARGET, which the file system's checker must then pass.
restore_over_noise() {
	scribble "$TARGET"
	imgstore restore --quiet --force --gaps "$2" "$1" "$TARGET"
	check_fs "$TARGET"
}

# assert_restores_whole TYPE: with each --gaps. The last copy must also take new files.
assert_restores_whole() {
	local gaps
	TARGET=$(new_loop "$(size_of fs.img)")
	describe fs.img original
	save_without_fallback used.zst
	for gaps in ${GAP_POLICIES:-zero fill skip}; do
		restore_over_noise used.zst "$gaps"
		[[ $1 != btrfs ]] || scrub "$TARGET"
		describe "$TARGET" restored
		assert_same "contents with --gaps $gaps" original.contents restored.contents
		assert_same "extents with --gaps $gaps" original.metadata restored.metadata
	done
	mount -o "${MOUNT_OPTIONS:-defaults}" "$TARGET" mnt
	mkdir mnt/later
	fs_churn mnt/later 2 10
	umount mnt
	check_fs "$TARGET"
}

# After assert_restores_whole. A file that is small enough to live in its inode is metadata.
assert_metadata_restores() {
	save_without_fallback metadata.zst --keep metadata
	restore_over_noise metadata.zst skip
	mount -o ro "$TARGET" mnt
	list_metadata >restored.metadata
	find mnt -type f -size +2k -exec cat {} + >contents
	umount mnt
	assert_same "extents with --keep metadata" original.metadata restored.metadata
	assert_same "contents and zeros" contents <(head -c "$(size_of contents)" /dev/zero)
}

# prove TYPE SIZE [MKFS-OPTION...]
prove() {
	churned_fs "$@"
	assert_free_space_is_right "$1"
	assert_restores_whole "$1"
	[[ $1 == btrfs || $1 == f2fs ]] || { assert_gaps_are_right; assert_metadata_restores; }
}

# assert_keeps_everything REGEX: saving says why, and the image is all of fs.img.
assert_keeps_everything() {
	expect_error 0 "$1" imgstore save --force --json fs.img all.zst
	assert_json stdout '.gap_bytes == 0'
	assert_equals_image fs.img all.zst
}

# assert_doubted REGEX: the same, and fragstat gives its figures with a warning.
assert_doubted() {
	assert_keeps_everything "$1"
	expect_error 0 "$1" fragstat fs.img
}

# assert_refused STATUS REGEX: the same, but fragstat fails.
assert_refused() {
	expect_error "$1" "$2" fs_ranges free fs.img
	assert_keeps_everything "$2"
	expect_error 1 "$2" fragstat fs.img
}

# crashed_fs TYPE SIZE [MKFS-OPTION...]: as a power cut leaves it, just after a synced write to
# the file "synced", a copy of which is left here.
crashed_fs() {
	need_fs "$1"
	new_fs "$@"
	mv fs.img live.img
	mount -o "${MOUNT_OPTIONS:-defaults}" live.img mnt
	random_bytes 1 1M >synced
	dd if=synced of=mnt/synced conv=fsync status=none bs=1M
	cp --sparse=always live.img fs.img
	umount mnt
}

# The synced file survives only if the blocks that the stale maps call free were kept.
assert_recovers_after_restore() {
	TARGET=$(new_loop "$(size_of fs.img)")
	scribble "$TARGET"
	imgstore restore --quiet --force --gaps skip all.zst "$TARGET"
	mount "$TARGET" mnt
	cmp synced mnt/synced
	umount mnt
	check_fs "$TARGET"
	expect_status 0 fs_ranges gaps "$TARGET"
}
