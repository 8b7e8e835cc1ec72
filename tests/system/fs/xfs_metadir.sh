#!/usr/bin/env bash
# XFS as xfsprogs 7 makes it: with parent pointers, and with a metadata directory. The samples serve
# under any xfsprogs and kernel; the other tests need a mkfs.xfs that has the feature.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

readonly SAMPLES=$ROOT/tests/samples/xfs
readonly READABLE=(default metadir realtime small_blocks)

# need_mkfs_option NAME: one that mkfs.xfs's usage lists.
need_mkfs_option() {
	need_command mkfs.xfs
	[[ $(mkfs.xfs 2>&1) == *"$1=0|1"* ]] || skip "needs a mkfs.xfs that has $1"
}

# need_kernel_for WHAT MKFS-OPTION...
need_kernel_for() {
	need_fs xfs
	new_fs xfs 64M "${@:2}"
	mount fs.img mnt || skip "the kernel's XFS has no $1"
	umount mnt
}

# unpack SAMPLE: as fs.img, and its realtime device, if it has one, as realtime.
unpack() {
	need_command zstd
	rm -f fs.img realtime
	zstd -qd --sparse -o fs.img <"$SAMPLES/$1.img.zst"
	[[ ! -e $SAMPLES/$1.device.img.zst ]] || zstd -qd --sparse -o realtime <"$SAMPLES/$1.device.img.zst"
}

# blank FILE: zeroes the ranges on standard input.
blank() {
	merge_ranges | sed 's/^/fpunch /' | xfs_io "$1"
}

# super_field OFFSET LENGTH: of fs.img's superblock.
super_field() {
	od -An --endian=big -j "$1" -N "$2" -t "u$2" fs.img
}

# The installed xfs_db may not open the samples.
log_range() {
	local start block_bytes group_bits
	start=$(super_field 48 8) block_bytes=$(super_field 4 4) group_bits=$(super_field 124 1)
	echo $((((start >> group_bits) * $(super_field 84 4) + start % (1 << group_bits)) * block_bytes)) \
		$(($(super_field 96 4) * block_bytes))
}

# restore_metadata_over_noise: leaves the file restored.
restore_metadata_over_noise() {
	save_without_fallback metadata.zst --force --keep metadata
	random_bytes 1 "$(size_of fs.img)" >restored
	imgstore restore --quiet --force --gaps skip metadata.zst restored
}

assert_repair_finds_nothing() {
	local options=()
	[[ ! -e realtime ]] || options=(-r realtime)
	xfs_repair -n -f "${options[@]}" "$1" >repair.log 2>&1 || fail "$1 is damaged: $(cat repair.log)"
}

test_the_samples_equal_what_their_own_tools_said() {
	local sample kind
	need_command jq
	for sample in "${READABLE[@]}"; do
		unpack "$sample"
		for kind in free gaps data; do
			expect_status 0 fs_ranges "$kind" fs.img
			assert_same "$kind ranges of $sample" "$SAMPLES/$sample.$kind" <(sort -n stdout)
		done
		histogram_of_ranges <"$SAMPLES/$sample.free" >judged
		assert_same "histograms of $sample" judged <(fragstat_histogram fs.img)
	done
}

test_all_but_the_samples_gaps_contents_and_log_is_restored() {
	local sample
	need_command xfs_io
	for sample in "${READABLE[@]}"; do
		unpack "$sample"
		restore_metadata_over_noise
		expect_status 0 fs_ranges gaps restored
		log_range >log
		cat log "$SAMPLES/$sample.gaps" | blank restored
		cat log "$SAMPLES/$sample".{gaps,free,data} | blank fs.img
		cmp fs.img restored
	done
}

test_the_restored_samples_pass_xfs_repair() {
	local sample
	# An older xfs_repair knows no shared blocks on a realtime device.
	need_mkfs_option zoned
	for sample in "${READABLE[@]}"; do
		unpack "$sample"
		restore_metadata_over_noise
		assert_repair_finds_nothing restored
	done
}

# spoil_blocks MAGIC BLOCK-BYTES: changes the last byte of each block that starts so.
spoil_blocks() {
	local offset
	LC_ALL=C grep -abo "$1" fs.img | awk -F : -v block="$2" '$1 % block == 0 { print $1 }' >offsets
	while read -r offset; do
		poke fs.img $((offset + $2 - 1)) '\xa5'
	done <offsets
}

test_damage_to_the_realtime_trees_is_named() {
	unpack realtime
	spoil_blocks MAPR 4096
	assert_keeps_everything 'realtime reverse map in inode [0-9]+: block [0-9]+ has a wrong checksum'
	unpack realtime
	spoil_blocks RCNT 4096
	assert_keeps_everything 'realtime reference counts in inode [0-9]+: block [0-9]+ has a wrong checksum'
}

test_a_zoned_file_system_is_refused_by_name() {
	unpack zoned
	assert_refused "$NOT_SUPPORTED" 'xfs file system cannot be read: it is zoned'
}

test_a_mounted_zoned_file_system_is_refused_by_name() {
	need_fs xfs
	unpack zoned
	mkdir mnt
	mount fs.img mnt || skip "the kernel's XFS has no zones"
	expect_error "$NOT_SUPPORTED" 'cannot be read: it is zoned' fs_ranges mounted mnt
}

test_parent_pointers_are_proved() {
	need_mkfs_option parent
	need_kernel_for "parent pointers" -n parent=1 -i exchange=1
	GAP_POLICIES=skip prove xfs 64M -n parent=1 -i exchange=1
}

test_a_metadata_directory_is_proved() {
	need_mkfs_option metadir
	need_kernel_for "metadata directory" -m metadir=1
	GAP_POLICIES=skip prove xfs 64M -m metadir=1
}

# Filled by mkfs, since few kernels have realtime devices.
test_the_files_of_a_new_metadata_directory_are_not_file_data() {
	need_mkfs_option metadir
	random_bytes 1 192K >data
	printf '%s\n' / '0 0' 'd--755 0 0' 'data ---644 0 0 data' '$' >prototype
	truncate -s 64M realtime
	new_fs xfs 100M -m metadir=1,uquota,gquota,pquota -r rtdev=realtime,rgcount=4 -p prototype
	assert_free_space_is_right xfs
	assert_eq "$(fs_ranges data fs.img | total_bytes)" 196608
	restore_metadata_over_noise
	assert_repair_finds_nothing restored
}

run_tests "$@"
