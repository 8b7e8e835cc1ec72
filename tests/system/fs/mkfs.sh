#!/usr/bin/env bash
# Formatting: our defaults, and the user's options over them; and taking after another format.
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

test_an_mke2fs_that_cannot_be_told_of_zeroed_storage_still_formats() {
	need_fs ext4
	mkdir old
	cat >old/mkfs.ext4 <<-EOF
		#!/bin/sh
		case "\$*" in *assume_storage_prezeroed*) echo 'Bad option(s) specified' | tee refused >&2 && exit 1 ;; esac
		exec $(command -v mkfs.ext4) "\$@"
	EOF
	chmod +x old/mkfs.ext4
	PATH=$PWD/old:$PATH ager run --size 32M --pace fast -o fs.img --json >result
	assert_grep 'Bad option' refused
	assert_json result '.stop == "converged" and (.mkfs | contains("prezeroed") | not)'
	check_fs fs.img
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

# describe_format TYPE IMAGE: as the file system's own tools give it.
describe_format() {
	case $1 in
	ext?)
		dumpe2fs "$2" 2>/dev/null | grep -Ev 'UUID|time:|created|checked|Seed|seed|Checksum:|MMP|mmp_' | sed 's/csum 0x[0-9a-f]*//'
		debugfs -R 'blocks <8>' "$2" 2>/dev/null | cksum
		;;
	xfs) xfs_db -r -c info -c label "$2" | sed "s/$2 *//" ;;
	btrfs)
		btrfs inspect-internal dump-super "$2" | grep -E '^(csum_type|label|.*size|.*_flags)'
		btrfs inspect-internal dump-tree -t chunk "$2" | grep -Eo 'type [A-Z].*' | sort -u
		btrfs inspect-internal dump-tree -t root "$2" | grep -Eo '[A-Z_]+_TREE ROOT_ITEM'
		;;
	f2fs) dump.f2fs -d 1 "$2" | grep -E '^(Info: superblock feat|volum_name|seg|secs|exten|user_bl|overprov|rsvd|log_)' ;;
	esac
}

# assert_followed TYPE SIZE [MKFS-OPTION...]
assert_followed() {
	need_command "mkfs.$1"
	rm -f model.img made.img
	truncate -s "$2" model.img made.img
	make_fs "$1" model.img "${@:3}"
	fs_recipe follow model.img made.img >/dev/null
	describe_format "$1" model.img >model
	assert_same "formats for $*" model <(describe_format "$1" made.img)
	assert_eq "$(fs_recipe differ model.img made.img)" "" "the difference for $*"
}

test_ext_is_formatted_as_another_was() {
	assert_followed ext4 64M
	assert_followed ext2 16M -b 2048 -I 128
	assert_followed ext3 64M -J size=8 -i 65536 -m 1.5
	assert_followed ext4 64M -b 4096 -I 512 -O inline_data,^has_journal,^64bit -G 4 -L "it's -a \$x"
	assert_followed ext4 256M -O bigalloc,quota,project,^metadata_csum -C 16384 -b 4096
	assert_followed ext4 128M -O casefold,fast_commit,meta_bg,^resize_inode -E stride=8,stripe_width=32 -g 4096
}

test_the_layout_of_ext_is_followed() {
	assert_followed ext4 160M -E packed_meta_blocks=1
	assert_followed ext4 32M -E packed_meta_blocks=1
	assert_followed ext4 32M -O sparse_super2 -E num_backup_sb=0
	if knows_orphan_file; then assert_followed ext4 32M -O orphan_file -E orphan_file_size=128k; fi
	assert_followed ext4 32M -O fast_commit -J size=2,fast_commit_size=512 -m 0.25
	assert_followed ext4 32M -J location=20000 -E resize=1000000 -e panic
	assert_followed ext4 32M -O quota -E quotatype=usrquota
}

# mke2fs 1.47.2 has another option for it, which agekit does not try.
test_the_first_revision_of_ext_is_followed_or_named() {
	truncate -s 16M model.img made.img
	if mkfs.ext2 -q -n -r 0 model.img; then
		assert_followed ext2 16M -r 0
		return
	fi
	make_fs ext2 model.img -E revision=0
	fs_recipe follow model.img made.img
	fs_recipe differ model.img made.img >difference
	assert_grep 'revision|[0-9]+ more' difference
}

test_xfs_is_formatted_as_another_was() {
	assert_followed xfs 400M
	assert_followed xfs 400M -b size=1024 -i size=512,maxpct=7,sparse=0 -n size=8192 -L 'a b'
	assert_followed xfs 600M -m reflink=0,rmapbt=1,bigtime=0 -d agcount=3 -l size=80m -s size=4096
	assert_followed xfs 600M -d su=64k,sw=4 -i size=1024
	assert_followed xfs 400M -m crc=0 -i align=0 -l version=1 -r extsize=65536
}

test_btrfs_is_formatted_as_another_was() {
	assert_followed btrfs 256M
	assert_followed btrfs 32M --mixed
	assert_followed btrfs 256M --mixed -m dup -d dup
	assert_followed btrfs 256M -n 32768 --csum xxhash -m single -O ^no-holes -L 'a b'
	assert_followed btrfs 512M -d dup -R quota,^free-space-tree
}

test_f2fs_is_formatted_as_another_was() {
	assert_followed f2fs 128M
	assert_followed f2fs 256M -O extra_attr,compression,inode_checksum -l name -o 15
	assert_followed f2fs 512M -s 2 -z 2 -e abc -E def -C utf8 -w 4096
}

test_differences_of_format_are_named_but_not_those_of_size_or_label() {
	need_command mkfs.btrfs
	truncate -s 256M a.img b.img
	make_fs btrfs a.img --mixed
	make_fs btrfs b.img
	expect_status 0 fs_recipe differ a.img b.img
	assert_grep '^mixed mode on against off; node size 4096 against 16384' stdout
	make_fs ext4 b.img
	assert_eq "$(fs_recipe differ a.img b.img)" 'type btrfs against ext4'
	make_fs ext4 a.img -N 1024
	assert_grep '^inodes 1024 against 65536$' <(fs_recipe differ a.img b.img)
	truncate -s 64M a.img
	make_fs ext4 a.img -L other
	assert_eq "$(fs_recipe differ a.img b.img)" ""
	mkswap -q a.img
	expect_error 1 'a.img: holds .*swap.*cannot be read' fs_recipe differ a.img b.img
}

run_tests "$@"
