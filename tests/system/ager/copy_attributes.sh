#!/usr/bin/env bash
# ager copy: what an inode has besides its contents is kept, or named.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"

test_attributes_acls_flags_and_space_past_the_end_are_kept() {
	for type in ext4 xfs btrfs; do
		new_source "$type" 300M
		make_attributes
		copy_source
		assert_attributes_kept
		assert_json stdout '.format_differences == []'
		assert_eq "$(<stderr)" "" "what was said"
	done
}

test_the_flags_of_ext4_are_kept() {
	new_source ext4 32M -O inline_data -I 256
	mkdir source/{a,b}
	echo text | tee source/{a,b}/file >/dev/null
	chattr +TDt source/a
	chattr +suc source/a/file
	copy_source
	assert_lost
	assert_same_files source copy
}

xfs_hints() {
	(cd "$1" && find . -type f -o -type d | sort | xargs -n 1 xfs_io -r -c 'lsattr -v' -c extsize -c cowextsize -c lsproj)
}

test_the_hints_and_projects_of_xfs_are_kept() {
	new_source xfs 300M
	mkdir -p source/{a,b}/older
	echo text | tee source/{a,b}/{old,linked} >/dev/null
	ln source/a/linked source/b/from-a
	xfs_io -c 'chproj 7' -c 'chattr +PS' -c 'extsize 1m' -c 'cowextsize 256k' source/a
	xfs_io -c 'chproj 8' -c 'chattr +Pf' source/b
	echo text | tee source/{a,b}/new >/dev/null
	ln -s new source/a/link
	xfs_io -c 'chattr +n' source/a
	copy_source
	assert_lost
	assert_same_files source copy
	xfs_hints copy >hints
	assert_grep 'projid = 7' hints
	xfs_hints source | diff - hints
	assert_eq "$(xfs_db -r -c 'path /a/link' -c 'print core.projid_lo' copy.img)" 'core.projid_lo = 7'
}

test_what_xfs_allocates_ahead_of_an_open_file_is_not_taken_for_kept_space() {
	# Left to itself, XFS allocates ahead by how much was written back, which is up to chance.
	MOUNT_OPTIONS=allocsize=4m new_source xfs 300M
	exec 3>source/growing
	for seed in 1 2 3; do
		random_bytes "$seed" 1000000 >&3
	done
	sync source/growing
	assert_true "$(stat -c %b source/growing) > 6000"
	ager copy source -o copy.img >/dev/null
	exec 3>&-
	mount_image copy.img copy
	assert_eq "$(stat -c %b copy/growing)" 5864
}

test_what_the_target_cannot_hold_is_named() {
	need_command setfattr
	new_source btrfs 300M
	btrfs -q subvolume create source/volume
	touch source/{nocow,packed,large,spare}
	chattr +C source/nocow
	btrfs property set source/packed compression zstd
	seq 100000 >source/packed
	setfattr -n user.large -v "$(printf 'x%.0s' {1..9000})" source/large
	fallocate -n -l 1M source/spare
	fallocate -l 1M source/unwritten
	random_bytes 1 100000 >source/one
	cp --reflink source/one source/two
	cp --reflink source/one source/three
	copy_source --fs ext2 --size 32M --mkfs-options '-I 128' --quiet
	assert_same_trees source copy
	assert_lost subvolumes 'inode flag C' compression 'extended attributes' reflinks times \
		'space past the end of a file' 'unwritten ranges'
	assert_json stdout '(.not_kept[] | select(.what == "reflinks") | .count == 2 and .example == "two"),
		.format_differences == [{what: "type", source: "btrfs", copy: "ext2"}]'
	# An image may be published, so it names no file.
	ager copy source.img --fs ext2 -o stored.img.zst >stdout 2>/dev/null
	assert_grep '^not kept +subvolumes' stdout
	imgstore info --json stored.img.zst >stored.json
	assert_json stored.json '[.. | .not_kept? // empty | .[]] | any(.what == "reflinks") and all(has("example") | not)'
}

test_what_a_mount_hides_or_decides_is_named() {
	MOUNT_OPTIONS=nodatasum new_source btrfs 300M
	btrfs -q subvolume create source/one
	mkdir source/one/covered view
	echo text >source/one/file
	mount -o subvol=one "$(findmnt -no SOURCE source)" view
	mount -t tmpfs tmpfs view/covered
	expect_status 0 ager copy view -o copy.img --json
	assert_lost 'other mounts, and what they cover' 'subvolumes outside the mounted one' 'the mount option nodatasum'
	umount view/covered view
	copy_source --mount-options nodatasum
	assert_lost
}

test_what_only_root_may_keep_is_named() {
	need_root
	mkdir source
	mkdir -m 777 copy
	echo text >source/program
	chmod 4755 source/program
	mknod source/device c 1 3
	ln source/device source/twin
	expect_status 0 as_user ager copy source --dir copy --json
	assert_lost owners modes times 'special files'
	assert_eq "$(stat -c %a copy/program)" 755
}

test_nothing_is_inherited_from_the_acl_of_the_target() {
	need_command setfacl
	new_source ext4 32M
	mkdir -p source/{from/folder,to}
	touch source/from/folder/file
	setfacl -m d:u:56:rwx source/to
	ager copy source/from --dir source/to >/dev/null
	assert_same_files source/from source/to
}

test_links_and_seals_reach_beyond_the_longest_path() {
	local name
	new_source xfs 300M
	name=$(printf 'n%.0s' {1..250})
	(
		cd source
		for _ in {1..20}; do
			mkdir "$name"
			cd "$name"
		done
		random_bytes 1 100000 >file
		ln file link
		cp --reflink file clone
		chattr +i file
	)
	copy_source
	assert_lost
	assert_eq "$(find copy -type f -links 2 -execdir lsattr '{}' + | grep -c '^----i')" 2
}

test_an_attribute_larger_than_a_btrfs_node_is_named() {
	need_command setfattr
	new_source xfs 300M
	need_fs btrfs
	echo x >source/file
	setfattr -n user.large -v "$(printf 'x%.0s' {1..20000})" source/file
	setfattr -n user.small -v kept source/file
	copy_source --fs btrfs
	assert_lost 'extended attributes'
	assert_eq "$(getfattr --only-values -n user.small copy/file)" kept
}

run_tests "$@"
