#!/usr/bin/env bash
# ager copy: reflinks, compression and subvolumes.
# shellcheck disable=SC2119 # copy_source needs no options
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"

# compsize_of PATH ROW COLUMN: 3 is the bytes on the disk, 4 those before compression.
compsize_of() {
	compsize -b "$1" | awk -v row="$2" -v column="$3" '$1 == row { found = $column } END { print found + 0 }'
}

count_extents() {
	filefrag -v "$1" | grep -Ec '^ +[0-9]+:'
}

# blocks_in_use DIR: the distinct 4 KiB blocks of its files, as filefrag has them.
blocks_in_use() {
	find "$1" -type f -exec filefrag -v -b4096 '{}' + | tr -s '.:' '  ' |
		awk '$1 ~ /^[0-9]+$/ && !/inline/ { for (block = $4; block <= $5; block++) seen[block] } END { print length(seen) }'
}

# churn SEED: clones ranges between files and within them, overwrites, punches and truncates.
churn() {
	local step from to commands
	RANDOM=$1
	for from in 0 1 2 3 4; do
		{ seq "$from" 3 200000 && random_bytes "$1$from" 200000; } >"source/$from"
	done
	sync -f source
	for step in {1..40}; do
		from=source/$((RANDOM % 5)) to=source/$((RANDOM % 5))
		case $((step % 8)) in
		0) commands="truncate $((400000 + RANDOM * 8))" ;;
		1) commands="pwrite -q -S $step $((RANDOM * 20)) $RANDOM" ;;
		2) commands="fpunch $((RANDOM * 20)) $RANDOM" ;;
		3) commands="falloc -k $((RANDOM * 30)) $RANDOM" ;;
		*) commands="reflink -q $from $((RANDOM % 25 * 4))k $((200 + RANDOM % 100 * 4))k $((4 + RANDOM % 25 * 4))k" ;;
		esac
		xfs_io -c "$commands" "$to"
	done
	cp --reflink source/0 source/whole
}

test_any_pattern_of_reflinks_is_kept() {
	need_command xfs_io filefrag
	for type in xfs btrfs; do
		for seed in ${AGEKIT_CHURN_SEED:-1 2}; do
			new_source "$type" 300M
			churn "$seed"
			copy_source
			assert_same_trees source copy
			assert_lost
			# A last block that is shared in part has to be written.
			assert_true "$(blocks_in_use copy) - $(blocks_in_use source) <= 5" "the blocks on $type, seed $seed"
		done
	done
}

test_reflinks_into_compressed_extents_are_kept() {
	need_command xfs_io compsize
	for seed in ${AGEKIT_CHURN_SEED:-1 2}; do
		MOUNT_OPTIONS=compress-force=zstd new_source btrfs 300M
		churn "$seed"
		copy_source
		assert_same_trees source copy
		assert_lost
		assert_true "$(compsize_of copy TOTAL 3) <= 1.05 * $(compsize_of source TOTAL 3)" "the bytes, seed $seed"
	done
}

test_more_than_the_disk_holds_is_copied_compressed() {
	need_command compsize
	MOUNT_OPTIONS=compress=zstd new_source btrfs 512M
	head -c 700M <(yes 'one repeated line') >source/lines
	copy_source
	assert_eq "$(<stderr)" "" "what was said"
	assert_json stdout '.format_differences == [], .not_kept == []'
	cmp source/lines copy/lines
	# Btrfs may leave a block of the source as it is, where a writeback came between two writes.
	assert_true "$(compsize_of source zstd 4) > 512 * 2^20" "what the source compressed"
	assert_true "$(compsize_of copy TOTAL 4) == 700 * 2^20" "what the copy holds"
	assert_true "$(compsize_of copy TOTAL 3) <= $(compsize_of source TOTAL 3)" "the space on the disk"
}

test_each_file_keeps_its_algorithm_and_level_and_loses_its_crumbs() {
	local name
	need_command compsize xfs_io
	new_source btrfs 300M
	seq 200000 | tee source/plain source/flagged >/dev/null
	for name in zlib:9 lzo zstd:15; do
		mount -o "remount,compress=$name" source
		seq 200000 >"source/${name%:*}"
		seq 700 >"source/${name%:*}-inline"
		sync -f source
	done
	for name in {1..64}; do
		head -c 16k <(seq "$name" 99999) | dd of=source/crumbs oflag=append conv=notrunc,fsync status=none
	done
	cp --reflink=never source/zstd source/overwritten
	sync -f source
	for name in {1..30}; do
		xfs_io -c "pwrite -q $((name * 36))k 4k" -c fsync source/overwritten
	done
	mount -o remount,compress=no source
	btrfs property set source/flagged compression lzo
	chattr +i source/flagged
	mkdir source/nocow
	chattr +C source/nocow
	seq 200000 >source/nocow/file
	copy_source
	assert_lost
	assert_same_files source copy
	for name in zlib lzo zstd zstd-inline plain flagged nocow; do
		diff <(compsize -b "source/$name") <(compsize -b "copy/$name")
	done
	assert_eq "$(count_extents source/crumbs) $(count_extents copy/crumbs)" "64 8"
	assert_true "$(count_extents source/overwritten) > 60 && $(count_extents copy/overwritten) <= 10"
	assert_eq "$(compsize_of copy/crumbs zstd 4)" 1048576
}

test_without_root_the_files_stay_compressed() {
	need_command compsize
	MOUNT_OPTIONS=compress=zlib new_source btrfs 300M
	mkdir source/{from,to}
	seq 200000 >source/from/file
	cp --reflink source/from/file source/from/clone
	chown -R 65534:65534 source
	mount -o remount,compress=no source
	expect_status 0 as_user ager copy source/from --dir source/to --json
	assert_lost 'the algorithm of compression'
	assert_same_files source/from source/to
	assert_true "$(compsize_of source/to TOTAL 3) < 500000"
}

describe_subvolumes() {
	btrfs subvolume list --sort=path "$1" | sed 's/.* path //'
	btrfs subvolume list -r "$1" | sed 's/.* path /read-only /'
	btrfs subvolume get-default "$1" | sed 's/.* path /default /'
}

test_every_subvolume_is_kept_with_the_default_and_the_snapshots() {
	need_command compsize
	new_source btrfs 300M
	btrfs -q subvolume create source/root
	btrfs -q subvolume create source/home
	btrfs -q subvolume create source/home/inner
	random_bytes 1 3000000 | tee source/{root,home,home/inner}/file >/dev/null
	ln source/root/file source/root/link
	fallocate -l 1M source/root/unwritten
	chattr +i source/root/file
	btrfs -q subvolume snapshot -r source/root source/snapshot
	btrfs subvolume set-default source/root
	copy_source
	assert_lost 'the origin and shared metadata of snapshots'
	assert_same_files source copy
	diff <(describe_subvolumes source) <(describe_subvolumes copy)
	assert_grep 'default root' <(describe_subvolumes copy)
	diff <(compsize -b source | tail -n +2) <(compsize -b copy | tail -n +2)
}

run_tests "$@"
