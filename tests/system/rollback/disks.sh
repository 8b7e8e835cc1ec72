#!/usr/bin/env bash
# Rolling back a whole disk, with a partition of it mounted, on devices of other sizes than the image.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

readonly M=1048576 GPT=../fixtures/gpt.zst MBR=../fixtures/mbr.zst
readonly WORK='test "$(cat mnt/label)" = two && test ! -e mnt/new && seq 50000 >mnt/new && rm mnt/text && sync -f mnt'

set_up_once() {
	local name
	need_fs ext4
	need_tracefs
	for name in gpt mbr; do
		"make_${name}_disk" $name.img
		imgstore save --quiet $name.img $name.zst
	done
}

# assert_as_restored FILE-OR-DEVICE IMAGE: it equals a blank disk of its size after a restore.
assert_as_restored() {
	local other
	other=$(new_loop "$(size_of "$1")")
	imgstore restore --quiet "$2" "$other"
	assert_same "$1" "$other"
}

test_a_partition_is_mounted_and_all_of_the_disk_rolled_back() {
	local disk
	truncate -s 30M file
	for disk in "$(new_loop 40M --partscan)" "$(new_loop 20M)" file; do
		expect_status 0 rollback run --image $GPT --device "$disk" --force --mount mnt --partition 2 --repeat 2 --json \
			-- sh -ec "$WORK"
		assert_json stdout ".partition == 2 and .fs == \"ext4\" and .size == 24 * $M"
		assert_json stdout '.runs[] | .complete and (.scanned | not) and .dirty_bytes < 1e6 and
			.metrics["device.write_bytes"] > 2e5 and .free_after.bytes > .free_before.bytes'
		if [[ $(size_of "$disk") == $((20 * M)) ]]; then
			assert_grep 'mounted through a loop device' stderr
		else
			assert_no_grep 'through a loop device' stderr
		fi
		assert_gpt_is_sound "$disk"
		assert_as_restored "$disk" $GPT
	done
}

test_every_way_to_roll_back_puts_a_moved_gpt_back() {
	local disk spoil='for at in 512 $((24 * 2 ** 20 - 512)) $((40 * 2 ** 20 - 512)); do poke $ROLLBACK_DEVICE $at 512; done' way
	disk=$(new_loop 40M)
	for way in '--tracer tracefs' '--tracer scan' '--cache 0' '--assume-restored --verify'; do
		# shellcheck disable=SC2086 # several words
		rollback run --image $GPT --device "$disk" $way -- bash -ec "$spoil"
		assert_as_restored "$disk" $GPT
	done
	rollback record --device "$disk" -o dirty -- bash -ec "$spoil"
	rollback apply --image $GPT --device "$disk" --dirty dirty --json >result
	assert_json result '.complete and .beyond_image_bytes == 0'
	assert_as_restored "$disk" $GPT
	rollback apply --image $GPT --device "$disk" --scan --dry-run >ranges
	assert_no_grep . ranges
	poke "$disk" $((40 * M - 512)) 512
	expect_error 1 'does not hold' rollback run --image $GPT --device "$disk" --assume-restored -- true
	rollback apply --image $GPT --device "$disk" --scan
	assert_gpt_is_sound "$disk"
	expect_error 0 'beyond the end of the image' rollback run --image $GPT --device "$disk" -- \
		bash -c 'poke $ROLLBACK_DEVICE 30M 4096'
}

test_disks_with_other_tables_and_sizes_are_compared() {
	local disk
	cp ../fixtures/gpt.img long.img
	truncate -s 28M long.img
	sfdisk --quiet --relocate gpt-bak-std long.img
	put_ext4 long.img 1M 6M long
	imgstore save --quiet long.img long.zst
	disk=$(new_loop 40M --partscan)
	expect_status 0 rollback compare --image one=$GPT --image mbr=$MBR --image long.zst --device "$disk" --mount mnt \
		--partition 1 --repeat 2 --verify --json -- bash -ec '
		test "$(cat mnt/label)" = ${ROLLBACK_LABEL/mbr/one}
		tail -c 512 $ROLLBACK_DEVICE | head -c 8 | tr -d "\0" >last
		test "$(cat last)" = "$([[ $ROLLBACK_LABEL == mbr ]] || echo EFI PART)"
		seq 1000 >mnt/new'
	assert_json stdout '.images[].runs[] | .complete and .verified'
	assert_as_restored "$disk" "$(jq -r '.device_holds as $held | .images[] | select(.label == $held).image' stdout)"
}

test_a_new_baseline_of_a_disk_keeps_the_size_that_its_partitions_need() {
	local disk size image
	for size in 40 20; do
		disk=$(new_loop ${size}M --partscan)
		rollback run --image $GPT --device "$disk" --mount mnt --partition 2 --save $size.zst -- sh -ec "$WORK"
		zstd -qdc $size.zst >raw
		assert_eq "$(size_of raw)" $(((size < 24 ? size : 24) * M))
		assert_gpt_is_sound raw
		assert_as_restored "$disk" $size.zst
		imgstore restore --force --partition 2 $size.zst two
		check_fs two
		debugfs -R 'cat new' two | cmp - <(seq 50000)
	done
	for image in $GPT $MBR; do
		disk=$(new_loop 40M)
		imgstore restore "$image" "$disk"
		echo 30M,2M | sfdisk --quiet --append --no-tell-kernel --no-reread "$disk"
		echo grown | put_bytes "$disk" 31M
		rollback promote --force --image "$image" --device "$disk" --scan -o grown.zst
		assert_equals_image "$disk" grown.zst
		assert_eq "$(bytes_of "$disk" 31M 5)" grown
	done
}

test_another_state_of_a_partition_is_told_from_the_one_that_was_recorded() {
	local disk
	disk=$(new_loop 24M --partscan)
	rollback run --image $GPT --device "$disk" --mount mnt --partition 2 --save child.zst -- sh -ec "$WORK"
	rollback record --device "$disk" -o dirty -- bash -c 'poke $ROLLBACK_DEVICE 9M 4096'
	expect_error 1 'is not what .* held when the recording began' rollback apply --image $GPT --device "$disk" --dirty dirty
	rollback apply --image child.zst --device "$disk" --dirty dirty
	assert_equals_image "$disk" child.zst
}

test_a_partition_that_cannot_be_mounted_is_refused_before_any_write() {
	local disk run
	disk=$(new_loop 24M)
	run=(rollback run --image "$MBR" --device "$disk")
	expect_error 1 'add --partition, and choose from 1, 5, 6' "${run[@]}" --mount mnt -- true
	expect_error 1 'partition 3 does not exist' "${run[@]}" --mount mnt --partition 3 -- true
	expect_error 1 'partition 6: holds no known file system' "${run[@]}" --mount mnt --partition 6 -- true
	expect_error 2 'needs --mount' "${run[@]}" --partition 1 -- true
	cmp -n 24M "$disk" /dev/zero
	"${run[@]}" --mount mnt --partition 5 -o result -- sh -ec "$WORK"
	expect_error 1 'partition was 5, and is 1' "${run[@]}" --mount mnt --partition 1 -o result --resume -- sh -ec "$WORK"
}

test_a_file_system_is_rolled_back_on_a_device_smaller_than_its_image() {
	local disk
	bytes_of ../fixtures/gpt.img 9M 12M >raw
	disk=$(new_loop 9M)
	rollback run --image raw --device "$disk" --mount mnt --repeat 2 -- sh -ec "$WORK"
	assert_same raw "$disk"
}

run_tests "$@"
