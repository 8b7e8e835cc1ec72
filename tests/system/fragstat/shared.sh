#!/usr/bin/env bash
# Blocks that reflinks and snapshots share are stated, so the files never seem to exceed the disk.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# assert_kib FOLDER ALLOCATED ON-THE-DISK: as root and as a user, who read Btrfs in different ways.
assert_kib() {
	local wanted="[$(($2 << 10)), $((($2 - $3) << 10)), $(($3 << 10))]"
	fragstat --files --json "$1" >root.json 2>/dev/null
	as_user fragstat --files --json "$1" >user.json 2>/dev/null
	assert_json root.json ".files | [.bytes, .shared_bytes, .distinct_bytes] == $wanted"
	assert_json user.json ".files | [.bytes, .shared_bytes, .distinct_bytes] == $wanted"
}

test_reflinks_are_counted_once_on_the_disk() {
	local type name
	need_command xfs_io
	for type in xfs btrfs; do
		new_fs "$type" "$type.img"
		mkdir mnt/one mnt/others
		xfs_io -f -m 0644 -c 'pwrite -q 0 8m' mnt/one/a
		assert_kib mnt 8192 8192
		for name in b c d; do cp --reflink=always mnt/one/a "mnt/others/$name"; done
		assert_kib mnt 32768 8192
		assert_kib mnt/one 8192 8192
		# A part of a file, twice within another; and a part that is shared no longer.
		xfs_io -f -m 0644 -c 'reflink -q mnt/one/a 1m 0 64k' -c 'reflink -q mnt/one/a 1m 1m 64k' mnt/part
		xfs_io -c 'pwrite -q 0 1m' mnt/others/b
		assert_kib mnt $((32768 + 128)) $((8192 + 1024))
		umount mnt
	done
	fragstat root.json >text
	assert_grep '^shared copies +23.1 MiB' text
	assert_grep '^on the disk +9(.00)? MiB' text
	fragstat report --csv -o report.html root.json
	assert_grep 'on the disk' report.html
	assert_grep ",$(((32768 + 128) << 10)),$(((23552 + 128) << 10)),$((9216 << 10))," report-files.csv
	jq 'del(.files.shared_bytes, .files.distinct_bytes)' root.json >older.json
	fragstat older.json >text
	assert_grep '^shared copies +-$' text
}

test_snapshots_share_their_blocks_compressed_or_not() {
	need_command btrfs xfs_io
	new_fs btrfs image
	btrfs -q subvolume create mnt/volume
	xfs_io -f -m 0644 -c 'pwrite -q 0 1m' mnt/volume/plain
	btrfs -q subvolume snapshot mnt/volume mnt/first
	btrfs -q subvolume snapshot -r mnt/volume mnt/second
	xfs_io -c 'pwrite -q 0 64k' mnt/first/plain
	assert_kib mnt 3072 1088
	# Eight extents of 128 KiB, which each shrink to a block. A user is not told their lengths.
	touch mnt/volume/packed
	chattr +c mnt/volume/packed
	xfs_io -c 'pwrite -q 0 1m' -c fsync mnt/volume/packed
	cp --reflink=always mnt/volume/packed mnt/first/packed
	fragstat --files --json mnt >root.json
	assert_json root.json '.files | .bytes == (3072 + 64) * 1024, .distinct_bytes == (1088 + 32) * 1024'
	as_user fragstat --files --json mnt >user.json 2>/dev/null
	assert_json user.json '.files | .unsized == 2, .distinct_bytes == 1088 * 1024'
}

run_tests "$@"
