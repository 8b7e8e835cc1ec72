#!/usr/bin/env bash
# fragstat on an XFS with a realtime section, which the host's kernel may lack.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# Where new files go to the realtime device, df tells of that one.
test_the_realtime_device_is_kept_apart() {
	local size target
	modprobe xfs
	truncate -s 320M fs.img
	truncate -s 1G realtime
	make_fs xfs fs.img -r rtdev=realtime
	mkdir mnt
	mount -o "loop,rtdev=$(attach_loop realtime)" fs.img mnt
	size=$(($(stat -fc '%b * %S' mnt)))
	fill mnt a b
	xfs_io -c 'chattr +t' mnt
	fill mnt c d e
	for target in mnt fs.img; do
		expect_error 0 'realtime section of 1.* GiB is left out' fragstat --files --json "$target"
		assert_json stdout ".size == $size and .realtime_size == 1073741824 and .free.bytes < .size
			and (.files | .count == 5 and .realtime == 3 and .realtime_bytes == 3 * 8192
				and .extents == 5 and .pending == 0)"
	done
	mv stdout saved.json
	expect_status 0 fragstat saved.json
	assert_grep '^realtime +1.* GiB' stdout
	umount mnt
	expect_error 0 'realtime section of 1.* GiB is left out' fragstat --json fs.img
	assert_json stdout '.size == 320 * 1048576 and .realtime_size == 1073741824'
	expect_error 1 'realtime section on another device; mount it' fragstat --files fs.img
}

test_a_zoned_one_has_its_files_measured_or_is_refused_by_name() {
	modprobe xfs
	zstd -qd --sparse -o fs.img <"$ROOT/tests/samples/xfs/zoned.img.zst"
	mkdir mnt
	if ! mount -o loop fs.img mnt; then
		expect_error 1 'it is zoned; and this kernel does not mount it' fragstat --files fs.img
		return
	fi
	fill mnt a b c
	expect_error 1 'it is zoned' fragstat mnt
	expect_error 0 'no free-space figures.*it is zoned' fragstat --files --json mnt
	mv stdout mounted.json
	assert_agrees_with_filefrag mounted.json mnt
	assert_json mounted.json '.free == null and .files.bytes == 3 * 8192 and .files.realtime == 3'
	expect_status 0 fragstat grep --json mnt
	assert_json stdout '.read_bytes == 3 * 8192'
	umount mnt
	expect_error 0 'no free-space figures.*it is zoned' fragstat --files --json fs.img
	assert_same_json .files stdout mounted.json
}

run_tests "$@"
