#!/usr/bin/env bash
# fragstat grep: what it reads, and what it finds in the cache.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

fill() {
	local i
	mkdir -p "$1"
	for i in {1..8}; do random_bytes "$i" 500000 >"$1/$i"; done
}

# The sectors that the device under mnt has been asked for.
sectors_read() {
	awk '{ print $3 }' "/sys/dev/block/$(mountpoint -d mnt)/stat"
}

test_a_directory_is_read_cold_and_only_its_own_files_are_evicted() {
	local before atime
	new_fs ext4 fs.img
	fill mnt/target
	fill mnt/neighbour
	ln mnt/target/1 mnt/target/link
	touch -a -d 2001-01-01 mnt/target/2
	atime=$(stat -c %x mnt/target/2)
	before=$(sectors_read)
	expect_status 0 fragstat grep --json mnt/target
	assert_true "($(sectors_read) - $before) * 512 >= 4000000" "reading from the device"
	assert_json stdout ".files == 8 and .read_bytes == 4000000 and .disk_bytes == $(du -sB1 mnt/target | cut -f 1)"
	assert_json stdout '.seconds_per_gib * .disk_bytes / 1073741824 / .seconds | . > 0.999 and . < 1.001'
	assert_json stdout '.cold_metadata == false and .warnings == []'
	assert_eq "$(stat -c %x mnt/target/2)" "$atime" "the access time"
	before=$(sectors_read)
	cat mnt/neighbour/* >/dev/null
	assert_true "($(sectors_read) - $before) * 512 < 500000" "finding the neighbour in the cache"
}

test_a_device_is_mounted_afresh_and_read_past_its_cache() {
	local loop before
	new_fs xfs fs.img -s size=4096
	fill mnt
	umount mnt
	loop=$(attach_loop fs.img --sector-size 4096)
	# An open device keeps what the first test might have left in its cache.
	exec 3<"$loop"
	fragstat grep "$loop" >/dev/null
	before=$(awk '{ print $3, $7 }' "/sys/block/${loop#/dev/}/stat")
	expect_status 0 fragstat grep --json "$loop"
	assert_json stdout '.cold_metadata and .read_bytes == 4000000 and .warnings == []'
	assert_true "($(awk '{ print $3 }' "/sys/block/${loop#/dev/}/stat") - ${before% *}) * 512 >= 4000000" "reading from the device"
	assert_eq "$(awk '{ print $7 }' "/sys/block/${loop#/dev/}/stat")" "${before#* }" "the sectors written"
}

test_a_time_that_would_mislead_gets_a_warning() {
	new_fs ext4 fs.img
	expect_error 1 'mnt: holds no bytes' fragstat grep mnt
	fill mnt
	expect_error 0 'warning: mnt: .*only .* from a device' fragstat grep --just-mounted mnt
	fallocate -l 3000000 mnt/unwritten
	truncate -s 1000000 mnt/hole
	expect_error 0 'warning: mnt: 50.0% .*unwritten' fragstat grep --json mnt
	assert_json stdout '.unwritten_bytes == 4000000'
	umount mnt
	imgstore save -q fs.img fs.img.zst >/dev/null
	TMPDIR=$PWD expect_error 0 'warning: fs.img.zst: .*temporary copy' fragstat grep fs.img.zst
	assert_grep '^seconds per GiB +[0-9]' stdout
}

test_a_directory_needs_no_root() {
	fill tree
	expect_status 0 as_user fragstat grep --json tree
	assert_json stdout '.files == 8 and .read_bytes == 4000000'
}

run_tests "$@"
