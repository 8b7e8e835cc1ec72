#!/usr/bin/env bash
# A twin has the geometry and the fullness of its reference, and fails where that does.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"
# shellcheck source=../../lib/like.sh
source "$ROOT/tests/lib/like.sh"

need_input() {
	[[ -r $SHARED/inputs/$1 ]] || skip "needs ../shared/inputs/$1"
}

geometry_of() {
	xfs_db -r -c info "$1" | sed 's/^meta-data=[^ ]* *//'
}

cannot_create_a_file() {
	expect_error 1 'No space left' touch "$1/new"
}

# paste_with INODE-OPTIONS: free extents of 22 blocks, which hold a chunk of small inodes only.
paste_with() {
	truncate -s 330M original.img
	make_fs xfs original.img -i "$1" -d agcount=3 -m finobt=0,reflink=0,inobtcount=0 -n size=8192
	xfs_db -r -c info original.img
	printf '%s\n' 'xfs_db> freesp' 'from to extents blocks pct' '16 31 1000 22000 100.00'
}

test_large_inodes_find_no_room_where_small_ones_do() {
	need_fs xfs
	paste_with size=2048,sparse=0 >large.txt
	expect_status 0 ager run --like large.txt -o twin.img --json
	assert_json stdout '.like | .met and .cannot_create'
	assert_eq "$(geometry_of twin.img)" "$(geometry_of original.img)" "the geometry"
	in_image twin.img cannot_create_a_file
	fragstat --json twin.img >twin.json
	expect_status 0 ager run --like twin.json -o again.img --json
	assert_json stdout .like.cannot_create
	assert_eq "$(geometry_of again.img)" "$(geometry_of original.img)" "the geometry, by way of JSON"
	expect_error 0 'inode size is 512, not 2048' ager run --like large.txt -o own.img --json --mkfs-options '-i size=512'
	assert_json stdout '.like.cannot_create == false'
}

test_a_stripe_is_taken_from_an_image_a_mount_or_text() {
	local reference
	need_fs xfs
	truncate -s 600M original.img
	make_fs xfs original.img -d su=64k,sw=3,agcount=4
	xfs_db -r -c info -c freesp original.img >original.txt
	mkdir mnt
	mount -o ro original.img mnt
	for reference in original.img original.txt mnt; do
		fragstat --json "$reference" >result
		assert_json result '.geometry | .stripe_unit == 65536, .stripe_width == 3 * 65536'
	done
	expect_status 0 ager run --like original.txt -o twin.img
	assert_eq "$(geometry_of twin.img | grep swidth)" "$(grep swidth original.txt)" "the stripe"
}

test_the_reported_disk_with_large_inodes_cannot_create_a_file() {
	need_input osd-7g.freesp
	need_fs xfs
	expect_status 0 ager run --like "$SHARED/inputs/osd-7g.freesp" --size 400M -o twin.img --json
	assert_json stdout '.like | .met and .cannot_create'
	geometry_of twin.img >geometry
	assert_grep isize=2048 geometry
	in_image twin.img cannot_create_a_file
}

test_the_fullness_is_by_the_rows_where_they_exceed_the_count_or_give_their_shares() {
	local text
	need_command mkfs.ext4 e2freefrag
	truncate -s 64M original.img
	make_fs ext4 original.img
	e2freefrag original.img >whole
	sed 's/^Free blocks: [0-9]*/Free blocks: 100/' whole >stale
	sed '/^Free blocks:/d; $d' whole >cut-short
	for text in stale cut-short; do
		expect_error 0 'its rows add up to' ager run --like "$text" --dry-run --json
		assert_json stdout ".free.bytes / .size - $(free_share_of original.img) | fabs < 0.01"
	done
}

test_the_reported_disk_with_a_stale_count_is_as_free_as_its_rows() {
	need_input archive-199g-stale.e2freefrag
	need_fs ext4
	expect_error 0 'out of date' ager run --like "$SHARED/inputs/archive-199g-stale.e2freefrag" --size 2G -o twin.img
	assert_true "($(free_share_of twin.img) - 0.144) ^ 2 < 0.005 ^ 2" "the free share"
}

run_tests "$@"
