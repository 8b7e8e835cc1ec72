#!/usr/bin/env bash
# fragstat on F2FS, which the host's kernel may lack.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

test_f2fs_files_agree_with_filefrag_and_the_image_is_untouched() {
	local before file
	modprobe f2fs
	new_fs f2fs fs.img
	for file in a b c a b c; do
		random_bytes 1 65536 >>"mnt/$file"
		sync -f mnt
	done
	echo tiny >mnt/tiny
	expect_error 1 'mnt: .*only of a mounted' fragstat mnt
	expect_error 0 'no free-space figures' fragstat --files --json mnt
	mv stdout mounted.json
	assert_agrees_with_filefrag mounted.json mnt
	assert_json mounted.json '.free == null and .files.extents == 7'
	umount mnt
	before=$(fingerprint fs.img)
	expect_status 0 fragstat --files --json fs.img
	assert_same_json .files stdout mounted.json
	assert_json stdout '.fs == "f2fs" and .free.bytes > 0 and .warnings == []'
	assert_eq "$(fingerprint fs.img)" "$before" "the image"
}

run_tests "$@"
