#!/usr/bin/env bash
# ager copy on what only a fuller or an older kernel has.
# shellcheck disable=SC2119 # copy_source needs no options
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"

test_f2fs_keeps_attributes_and_format() {
	new_source f2fs 128M -O extra_attr,inode_checksum -l name -o 20
	make_attributes
	copy_source
	assert_attributes_kept
	assert_json stdout '.format_differences == []'
	assert_eq "$(blkid -p -o value -s LABEL copy.img)" name
}

test_f2fs_is_no_more_fragmented_than_cp_leaves_it() {
	need_fs f2fs
	mkdir source
	random_bytes 1 30000000 >bytes
	for folder in 1 2 3 4 5 6; do
		mkdir "source/$folder"
		head -c $((folder * 1200000)) bytes | split -b $((folder * folder * 3001)) - "source/$folder/"
	done
	assert_as_compact_as_cp source f2fs 128M
	note "$(jq -c . figures)"
}

test_f2fs_keeps_compression() {
	local name
	MOUNT_OPTIONS=compress_algorithm=zstd,compress_log_size=3 new_source f2fs 128M -O extra_attr,compression
	touch source/{packed,sparse,released}
	chattr +c source/*
	seq 200000 | tee source/{packed,released,plain} >/dev/null
	seq 20000 | dd of=source/sparse bs=1M seek=3 conv=notrunc status=none
	sync -f source
	f2fs_io release_cblocks source/released >/dev/null
	copy_source
	assert_lost
	assert_same_files source copy
	for name in packed sparse released; do
		assert_eq "$(f2fs_io get_coption "copy/$name")" "$(f2fs_io get_coption "source/$name")" "the options of $name"
		assert_eq "$(f2fs_io get_cblocks "copy/$name")" "$(f2fs_io get_cblocks "source/$name")" "the saving of $name"
		assert_eq "$(stat -c %b "copy/$name")" "$(stat -c %b "source/$name")" "the blocks of $name"
	done
}

test_ext4_keeps_projects_and_folders_that_ignore_case() {
	new_source ext4 32M -O quota,project,casefold -I 256
	mkdir source/{any-case,project}
	chattr +F source/any-case
	mkdir source/any-case/exact
	chattr -F source/any-case/exact
	touch source/any-case/File source/any-case/exact/{a,A} source/project/older
	chattr +P -p 7 source/project
	touch source/project/newer
	chattr +j source/project/newer
	copy_source
	assert_lost 'any limits of quotas'
	assert_same_files source copy
	[[ -e copy/any-case/fILE ]]
	diff <(lsattr -p source/project | sed s/source/copy/ | sort) <(lsattr -p copy/project | sort)
}

test_btrfs_keeps_its_subvolumes() {
	new_source btrfs 128M
	btrfs -q subvolume create source/root
	seq 9999 >source/root/file
	btrfs -q subvolume snapshot -r source/root source/snapshot
	btrfs subvolume set-default source/root
	copy_source
	assert_lost 'the origin and shared metadata of snapshots'
	cmp source/root/file copy/snapshot/file
	assert_grep 'path root$' <(btrfs subvolume get-default copy)
	assert_grep 'path snapshot$' <(btrfs subvolume list -r copy)
}

test_files_whose_key_is_absent_are_named() {
	new_source ext4 32M -O encrypt -b 4096
	mkdir source/secret
	xfs_io -c "set_encpolicy $(random_bytes 1 64 | xfs_io -c add_enckey source | awk '{ print $NF }')" source/secret
	echo text | tee source/open source/secret/file >/dev/null
	expect_status 0 ager copy source -o copy.img --json
	assert_lost encryption
	copy_source
	assert_lost encryption 'encrypted files'
	cmp source/open copy/open
}

run_tests "$@"
