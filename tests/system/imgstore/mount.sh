#!/usr/bin/env bash
# imgstore mount, and the same way to a stored image's files in fragstat and ager copy.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"
# shellcheck source=../../lib/mounting.sh
source "$ROOT/tests/lib/mounting.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

set_up_once() {
	need_fs ext4
	need_fuse
	make_image_fixtures
}

# Gives the test an image.zst that no other process has open, and no room to unpack it.
set_up() {
	cp "$IMAGE" image.zst
	mkdir tight
	mount -t tmpfs -o size=16k tmpfs tight
	export TMPDIR=$PWD/tight
}

assert_shows_the_files() {
	seq 300000 | cmp - "$1/text"
	random_bytes 1 5M | cmp - "$1/random"
}

# Prints the processes that have FILE open.
openers_of() {
	find -L /proc/[0-9]*/fd -maxdepth 1 -printf '%D:%i %p\n' 2>/dev/null |
		grep "^$(stat -c %d:%i "$1") " | cut -d/ -f3 | sort -u || true
}

is_let_go() {
	[[ -z $(openers_of "$1") ]]
}

# Other tests take the device's number at once, so this goes by the sequence number of its medium.
is_detached() {
	[[ $(cat "/sys/block/${1#/dev/}/diskseq" 2>/dev/null) != "$2" || ! -e /sys/block/${1#/dev/}/loop ]]
}

without_fuse() {
	unshare --mount sh -ec 'mount --bind /dev/null /dev/fuse; exec "$@"' sh "$@"
}

test_a_stored_image_is_shown_read_only_until_umount_which_leaves_nothing() {
	local device sequence
	set_up
	imgstore mount --json image.zst 'new é' 2>&1 | cat >result
	assert_json result '.view == "fuse" and .fallback == null'
	device=$(jq -r .device result)
	sequence=$(cat "/sys/block/${device#/dev/}/diskseq" 2>/dev/null || true)
	assert_shows_the_files 'new é'
	expect_error 1 'Read-only' touch 'new é/text'
	cmp "$device" "$EXPECTED"
	assert_eq "$(findmnt -rno TARGET | grep -c "^$PWD/")" 2 "the mounts, with that of TMPDIR"
	assert_eq "$(openers_of image.zst | wc -l)" 1 "the servers"
	umount 'new é'
	wait_until is_let_go image.zst
	wait_until is_detached "$device" "$sequence"
	assert_eq "$(ls -A tight)$(ls -A 'new é')" ""
	cmp image.zst "$IMAGE"
}

test_xfs_and_btrfs_are_shown_too() {
	local type
	for type in xfs btrfs; do
		need_fs $type
		truncate -s 300M $type.img
		make_fs $type $type.img
		mkdir $type
		mount -o loop $type.img $type
		seq 300000 >$type/text
		random_bytes 1 5M >$type/random
		umount $type
		imgstore save $type.img $type.zst
		imgstore mount $type.zst $type
		assert_shows_the_files $type
	done
}

test_a_raw_image_is_mounted_as_it_is_unless_it_is_being_written() {
	cp "$RAW" raw.img
	expect_status 0 imgstore mount --json raw.img one
	assert_json stdout '.view == "loop"'
	imgstore mount raw.img two
	assert_shows_the_files two
	umount one two
	cmp raw.img "$RAW"
	mount -o loop raw.img one
	expect_error 1 'mounted read-write' imgstore mount raw.img two
}

test_a_partition_of_a_whole_disk_is_shown_in_every_way() {
	local image disk
	make_mbr_disk disk.img
	imgstore save disk.img disk.zst
	expect_error 1 'whole disk; choose one of 1, 5.* by --partition' imgstore mount disk.zst one
	expect_error 1 'partition 4 does not exist' imgstore mount --partition 4 disk.zst one
	for image in disk.zst disk.img; do
		imgstore mount --partition 1 $image one
		imgstore mount --partition 5 $image two
		assert_eq "$(cat one/label two/label | xargs)" "one two" "the labels in $image"
		umount one two
	done
	without_fuse sh -ec 'imgstore mount --partition 5 disk.zst two; grep two two/label'
	disk=$(attach_loop disk.img --partscan)
	[[ -e ${disk}p1 ]] || set_partition "$disk" 1 2048 12288
	[[ -e ${disk}p5 ]] || set_partition "$disk" 5 18432 16384
	mount "${disk}p1" one
	expect_error 1 'mounted read-write' imgstore mount --partition 1 "$disk" two
	imgstore mount --partition 5 "$disk" two
	assert_eq "$(<two/label)" two
}

test_damage_gives_errors_and_no_wrong_bytes() {
	local page errors=0
	assert_damage_gives_errors_and_no_wrong_bytes
	for page in {624..635}; do
		if dd if=mnt/file of=page bs=4K skip="$page" count=1 status=none 2>/dev/null; then
			cmp -n 4096 -i 0:$((page * 4096)) page tree/file
		else
			errors=$((errors + 1))
		fi
	done
	assert_true "$errors >= 2" "the pages that gave an error"
	cmp -i 2800K mnt/file tree/file
	expect_error 1 'damaged.zst: is damaged at offset' ager copy damaged.zst -o copy.img
	[[ ! -e copy.img ]] || fail "a copy was made"
}

test_damaged_metadata_is_named_and_gives_no_figures() {
	local block
	mkdir tree
	random_bytes 1 2500K >tree/first
	truncate -s 7M raw.img
	# The UUID decides the block's bytes, and no other place in the image may have their checksum.
	make_fs ext4 raw.img -b 4096 -O ^has_journal -U 5eed5eed-0000-4000-8000-000000000001 -d tree
	debugfs -w -R 'mkdir folder' raw.img
	block=$(debugfs -R 'bmap folder 0' raw.img 2>/dev/null)
	imgstore save --frame-size 4K --keep all raw.img image.zst
	bytes_at raw.img $((block * 4096)) 4096 >block
	# zstd ends a frame with the checksum of its content.
	zstd -qc block | tail -c 4 | od -An -tx1 | sed 's/ /\\x/g' >pattern
	flip_bit image.zst "$(perl -0777 -ne "print \$-[0] if /$(<pattern)/" image.zst)"
	fragstat image.zst
	expect_error 1 'image.zst: is damaged at offset' fragstat --files image.zst
}

test_what_cannot_be_mounted_leaves_nothing() {
	set_up
	touch file
	expect_error 1 'cannot mount' imgstore mount image.zst file
	is_let_go image.zst || fail "the server is left"
	expect_error 1 'needs root' as_user imgstore mount image.zst mnt
	random_bytes 1 64K >noise
	imgstore save noise noise.zst
	expect_error 1 'noise.zst: holds' imgstore mount noise.zst mnt
	head -c 100000 image.zst >short.zst
	expect_error 1 'cut short' imgstore mount short.zst mnt
}

test_the_server_keeps_no_namespace_or_other_mount_alive() {
	local device
	set_up
	unshare --mount imgstore mount image.zst mnt
	wait_until is_let_go image.zst
	cp "$EXPECTED" other.img
	device=$(attach_loop other.img)
	mkdir other
	mount "$device" other
	imgstore mount image.zst mnt
	umount other
	imgstore restore "$IMAGE" "$device"
}

test_a_server_that_is_killed_gives_errors_and_can_be_unmounted() {
	set_up
	imgstore mount image.zst mnt
	kill -KILL "$(openers_of image.zst)"
	wait_until is_let_go image.zst
	expect_error 1 'Input/output error' cat mnt/random
	umount mnt
}

test_fragstat_and_ager_copy_need_no_scratch_space() {
	set_up
	fragstat --files --json "$EXPECTED" >raw.json
	expect_status 0 fragstat --files --json image.zst
	assert_json stdout ".view == \"fuse\" and .files == $(jq -c .files raw.json)"
	expect_status 0 ager copy --json image.zst -o copy.img
	assert_json stdout '.view == "fuse"'
	is_let_go image.zst || fail "a server is left"
	imgstore mount copy.img mnt
	assert_shows_the_files mnt
}

test_without_fuse_the_image_is_unpacked_and_the_result_says_so() {
	set_up
	expect_error 1 'cannot unpack.*No space left' without_fuse fragstat --files image.zst
	mkdir roomy
	TMPDIR=$PWD/roomy
	expect_error 0 'unpacked .* FUSE cannot be used' without_fuse fragstat --files --json image.zst
	assert_json stdout '.view == "unpacked" and .files.count == 2'
	expect_error 0 'FUSE cannot be used' without_fuse ager copy --json image.zst -o copy.img
	assert_json stdout '.view == "unpacked" and .files == 2'
	expect_error 0 'FUSE cannot be used' without_fuse sh -ec 'imgstore mount --json image.zst mnt; cp mnt/text mnt/random .; umount mnt'
	assert_json stdout '.view == "unpacked" and (.fallback | test("FUSE"))'
	assert_shows_the_files .
	assert_eq "$(ls -A roomy)" ""
}

test_info_and_list_tell_the_data_the_pace_and_the_stop() {
	ager run --quiet --size 32M --pace fast -o none.zst >/dev/null
	ager run --quiet --size 32M --pace fast --data final --max-ops 50 -o final.zst >/dev/null
	ager copy --quiet none.zst -o copy.zst >/dev/null
	cp "$IMAGE" saved.zst
	cp "$ROOT/tests/samples/ager/drift-v1.img.zst" released.zst
	expect_status 0 imgstore list .
	assert_grep ' DATA +PACE +STOP ' stdout
	assert_grep 'none.zst .* unwritten +fast +converged ' stdout
	assert_grep 'final.zst .* written +fast +ops ' stdout
	assert_grep 'copy.zst .* unwritten +- +- ' stdout
	assert_grep 'saved.zst .* - +- +- +used' stdout
	assert_grep 'released.zst .* unwritten +- +ops ' stdout
	expect_status 0 imgstore info none.zst
	assert_grep '^file data +unwritten: reads never reach the disk' stdout
	assert_grep '^pace +fast' stdout
	assert_grep '^stop +converged: the plan is complete' stdout
}

run_tests "$@"
