#!/usr/bin/env bash
# --data hollow.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"
# shellcheck source=../../lib/hollow.sh
source "$ROOT/tests/lib/hollow.sh"

set_up_once() {
	small_profile small
}

age() {
	ager run --force --profile "$FIXTURES/small" --pace fast "$@"
}

# list_places DIR: every extent of every file, without its flags.
list_places() {
	find "$1" -type f -print0 | sort -z | xargs -0 filefrag -v | awk '/^ *[0-9]+:/ { print $2, $3, $4, $5 }'
}

# crumbled_source TYPE SIZE [MKFS-OPTION...]: one file has too many extents for its inode.
crumbled_source() {
	new_source "$@"
	fallocate -l 4M source/sieve
	seq 0 16384 4000000 | sed 's/.*/fpunch & 4096/' | xfs_io source/sieve
	random_bytes 1 3M >source/whole
}

test_ext4_keeps_the_layout_and_stores_no_contents() {
	need_fs ext4
	# Two runs may place a block differently, so one run is finished twice.
	age -o hollow.img.zst --size 64M --state none.state >/dev/null
	cp hollow.img.zst none.img.zst
	sed 's/"data":"none"/"data":"hollow"/' none.state >hollow.state
	ager resume hollow.state --json >result
	assert_json result '.data == "hollow", .unwritten == false'
	assert_hollow hollow.img.zst
	diff <(in_image none.img.zst list_places) <(in_image hollow.img.zst list_places)
	DEVICE=$(new_loop 64M)
	assert_fills hollow.img.zst
	assert_reads_reach_the_device
	imgstore info --json hollow.img.zst >result
	assert_json result '.image_version == 1, .provenance.hollow.bytes > 30e6, .data_bytes < 8e6'

	imgstore save --level 1 hollow.img.zst again.img.zst
	assert_fills again.img.zst
	expect_error 0 'warning.*reads what the device held before' imgstore restore --gaps skip hollow.img.zst "$DEVICE"
	check_fs "$DEVICE"
}

test_rollback_is_exact_and_does_not_warn() {
	local gaps
	need_fs ext4
	age -o aged.img.zst --size 32M --data hollow >/dev/null
	expect_error 0 'is hollow, and so is its copy' ager copy aged.img.zst -o fresh.img.zst
	assert_hollow fresh.img.zst
	DEVICE=$(new_loop 32M)
	for gaps in zero fill; do
		expect_status 0 rollback compare --image aged.img.zst --image fresh.img.zst --device "$DEVICE" --force \
			--gaps "$gaps" --mount mnt --repeat 2 --json -- sh -c \
			'find mnt -type f -exec cat {} + >/dev/null; find mnt -type f -size +512k -exec shred -n 1 {} +'
		assert_no_grep unwritten stderr
		assert_json stdout '.images[].summary["device.read_bytes"].min > 15e6'
		imgstore restore --gaps "$gaps" --force "$(jq -r '.order[-1]' stdout)".img.zst expected.img
		cmp expected.img "$DEVICE"
	done
}

test_xfs_is_aged_hollow() {
	need_fs xfs
	age -o hollow.img.zst --fs xfs --size 300M --fullness 30% --data hollow >/dev/null
	assert_hollow hollow.img.zst
	DEVICE=$(new_loop 300M)
	assert_fills hollow.img.zst
	assert_reads_reach_the_device
}

test_extent_trees_and_reverse_maps_are_marked_too() {
	local format
	need_command xfs_io
	for format in 'ext4 32M -b 4096' 'ext4 64M -O bigalloc' 'xfs 300M -m rmapbt=1'; do
		# shellcheck disable=SC2086
		crumbled_source $format
		copy_source --data hollow
		assert_true "$(list_places copy | wc -l) > 200" "the extents of the sieve"
		assert_written_zeros copy
		diff <(list_tree source) <(list_tree copy)
		umount copy
		mount copy.img copy
		rm copy/sieve
		umount copy
		check_fs copy.img
	done
}

test_a_hollow_copy_keeps_attributes_and_reflinks() {
	new_source xfs 300M
	make_attributes
	random_bytes 1 2M >source/first
	cp --reflink=always source/first source/second
	copy_source --data hollow
	assert_json stdout '.not_kept == []'
	diff <(describe_attributes source) <(describe_attributes copy)
	filefrag -v copy/second | grep -q shared
	cmp -n 2M copy/second /dev/zero
	cmp -n 5 copy/locked /dev/zero
}

test_btrfs_is_filled_only_without_checksums() {
	need_fs btrfs
	DEVICE=$(new_loop 128M)
	age -o checked.img.zst --fs btrfs --size 128M --fullness 25% --data hollow >/dev/null
	assert_hollow checked.img.zst
	expect_error 0 'warning.*zeros even with --gaps fill' imgstore restore --gaps fill checked.img.zst "$DEVICE"
	in_image "$DEVICE" assert_written_zeros
	assert_reads_reach_the_device
	age -o bare.img.zst --fs btrfs --size 128M --fullness 25% --data hollow --mount-options nodatasum >/dev/null
	assert_fills bare.img.zst
}

test_the_workloads_that_write_are_hollow() {
	local workload
	need_fs ext4
	DEVICE=$(new_loop 32M)
	for workload in 'fsfb --rounds 2 --folders 10' 'drift --max-ops 1500' 'drift --max-ops 1500 --allocate fallocate'; do
		# shellcheck disable=SC2086
		ager run --force -o hollow.img.zst --size 32M --data hollow --workload $workload >/dev/null
		assert_hollow hollow.img.zst
		imgstore info --json hollow.img.zst >result
		assert_json result '.provenance.hollow.bytes > 10e6'
	done
}

test_git_keeps_its_contents_only_until_it_is_complete() {
	local type
	need_command git
	export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
	git init --quiet repo
	for type in 1 2; do
		random_bytes "$type" 2M >"repo/$type"
		git -C repo add --all
		git -C repo -c user.name=test -c user.email=test@example.invalid commit --quiet --message "$type"
	done
	for type in ext4 btrfs; do
		need_fs "$type"
		expect_status 0 ager run -o "$type.img.zst" --fs "$type" --size 128M --data hollow --workload git --repo repo --max-ops 1
		assert_grep 'keep their contents until' stdout
		ager resume "$type.img.zst.state" >/dev/null
		assert_hollow "$type.img.zst"
	done
	expect_error 1 'use -o or --device' ager run --dir . --data hollow --workload git --repo repo
}

test_a_device_shows_nothing_of_what_it_held() {
	need_fs ext4
	DEVICE=$(new_loop 32M)
	scribble "$DEVICE"
	age --device "$DEVICE" --data hollow --mkfs-options '-E nodiscard' --max-ops 200 --state state >/dev/null
	ager resume state >/dev/null
	in_image "$DEVICE" assert_written_zeros
}

test_a_directory_gets_its_zeros_written() {
	new_source ext4 32M
	age --dir source --data hollow >/dev/null
	sync -f source
	assert_written_zeros source
}

test_a_dry_run_foretells_what_the_files_will_hold() {
	age --dry-run --size 64M --data hollow --json >unnamed
	assert_json unnamed '.contents == "hollow"'
	age --dry-run --size 64M --data hollow --json -o raw.img >raw
	assert_json raw '.contents == "zeros"'
}

test_a_mount_that_compresses_is_refused() {
	expect_error 1 'hollow files hold zeros.*compresses' \
		age --dry-run --size 1G --fs btrfs --mount-options compress=zstd --data hollow
}

test_only_what_really_compresses_is_refused() {
	local options
	need_fs btrfs
	for options in compress=no compress=zstd,compress=none subvol=compressed; do
		expect_status 0 age --dry-run --size 1G --fs btrfs --mount-options "$options" --data hollow
	done
	expect_error 1 'mount that compresses' age --dry-run --size 1G --fs btrfs --mount-options compress=no,compress --data hollow
	truncate -s 128M disk.img
	make_fs btrfs disk.img
	mkdir disk source
	mount -o loop disk.img disk
	mkdir disk/{flagged,property,exempt}
	chattr +c disk/flagged
	btrfs property set disk/property compression zstd
	chattr +m disk/exempt
	expect_error 1 'folder that compresses.*chattr -c' age --dir disk/flagged --size 8M --data hollow
	expect_error 1 'folder that compresses' ager copy source --dir disk/property --data hollow
	mount -o remount,compress disk
	head -c 1M /dev/zero >source/file
	expect_error 1 'mount that compresses' ager copy source --dir disk --data hollow
	expect_status 0 ager copy source --dir disk/exempt --data hollow
	assert_no_grep encoded <(filefrag -sv disk/exempt/file)
}

run_tests "$@"
