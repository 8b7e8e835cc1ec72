#!/usr/bin/env bash
# Formatting: our defaults, and the user's options over them.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fs_proof.sh
source "$ROOT/tests/lib/fs_proof.sh"

# format TYPE SIZE INODES OPTIONS: leaves the command line in stdout.
format() {
	need_command "mkfs.$1"
	truncate -s "$2" fs.img
	expect_status 0 fs_format "$1" fs.img "${@:2}"
}

ext_field() {
	dumpe2fs -h fs.img 2>/dev/null | sed -n "s/^$1: *//p"
}

test_ext4_has_no_reserve_and_nothing_left_to_initialise() {
	format ext4 64M 0 '-E nodiscard,stride=8'
	assert_eq "$(ext_field 'Reserved block count')" 0
	assert_eq "$(ext_field 'RAID stride')" 8
	dumpe2fs fs.img 2>/dev/null | grep '^Group [0-9]' >groups
	assert_eq "$(grep -c ITABLE_ZEROED groups)" "$(wc -l <groups)"
}

test_the_users_options_beat_ours() {
	format ext4 64M 50000 "-m 5 -i 65536 -L 'two words' -jEnodiscard,lazy_itable_init=1"
	assert_true "$(ext_field 'Reserved block count') > 0"
	assert_eq "$(ext_field 'Inode count')" 1024
	assert_eq "$(ext_field 'Filesystem volume name')" 'two words'
	dumpe2fs fs.img >groups 2>&1
	assert_no_grep ITABLE_ZEROED groups
}

test_ext_gets_the_inodes_asked_for_and_never_fewer_than_its_default() {
	local default
	format ext4 100M 0 ''
	default=$(ext_field 'Inode count')
	format ext4 100M 10 ''
	assert_eq "$(ext_field 'Inode count')" "$default"
	format ext4 100M 54321 ''
	assert_true "$(ext_field 'Free inodes') >= 54321"
}

test_xfs_makes_room_for_inodes_unless_the_user_sets_the_share() {
	format xfs 300M 200000 '-i size=512 -f'
	assert_eq "$(xfs_db -r -c 'sb 0' -c 'print imax_pct' fs.img)" 'imax_pct = 100'
	format xfs 300M 200000 '-i size=512,maxpct=10'
	assert_eq "$(xfs_db -r -c 'sb 0' -c 'print imax_pct' fs.img)" 'imax_pct = 10'
}

test_each_type_formats_over_another() {
	local type
	for type in ext4 btrfs f2fs xfs ext3 f2fs btrfs ext2; do
		format "$type" 300M 0 ''
		assert_eq "$(blkid -p -o value -s TYPE fs.img)" "$type"
	done
}

# stand_in NAME SCRIPT: puts a program first in PATH.
stand_in() {
	mkdir -p bin
	printf '#!/bin/sh\n%s\n' "$2" >"bin/$1"
	chmod +x "bin/$1"
	PATH=$PWD/bin:$PATH
}

test_any_other_type_gets_just_the_users_words() {
	# shellcheck disable=SC2016 # the stand-in expands it
	stand_in mkfs.novel 'printf "%s\n" "$@" >arguments'
	# shellcheck disable=SC2016 # nothing may expand it
	format novel 1M 100 '-x "a b" $HOME'
	assert_eq "$(paste -sd '|' arguments)" "-x|a b|\$HOME|fs.img"
}

test_a_type_that_the_kernel_can_load_is_accepted() {
	stand_in mkfs.novel true
	stand_in modprobe false
	expect_error 1 'kernel has no novel file system' fs_format novel
	# shellcheck disable=SC2016 # the stand-in expands it
	stand_in modprobe '[ "$*" = "--dry-run --quiet fs-novel" ]'
	expect_status 0 fs_format novel
}

test_mistakes_are_named() {
	expect_error 1 'mkfs.absent: not found' fs_format absent
	expect_error 1 'is not a file system type' fs_format ../ext4
	command -v mkfs.nilfs2 || expect_error 1 'install the nilfs-tools package' fs_format nilfs2
	truncate -s 16M fs.img
	expect_error 1 'options for mkfs.ext4: .*never closed' fs_format ext4 fs.img 16M 0 "-L 'open"
	expect_error 1 'mkfs.ext4 failed.*nonsense' fs_format ext4 fs.img 16M 0 '-O nonsense'
}

run_tests "$@"
