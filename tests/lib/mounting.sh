# shellcheck shell=bash
# What the tests of mounted images share. Source it after the harness and imgstore.sh.

need_fuse() {
	need_root
	grep -qw fuse /proc/filesystems || modprobe fuse 2>/dev/null || skip "the kernel has no FUSE"
	[[ -c /dev/fuse ]] || skip "needs /dev/fuse"
}

# Leaves damaged.zst on mnt.
# With blocks of 1 KiB, a page of a file may begin in a whole frame and end in a damaged one.
assert_damage_gives_errors_and_no_wrong_bytes() {
	mkdir tree
	random_bytes 1 3M >tree/file
	truncate -s 7M raw.img
	make_fs ext4 raw.img -b 1024 -O ^has_journal -d tree
	imgstore save --frame-size 8K raw.img damaged.zst
	flip_bit damaged.zst 2600000
	imgstore mount damaged.zst mnt
	expect_error 1 'Input/output error' cat mnt/file
	cmp -n "$(size_of stdout)" stdout tree/file
}
