# shellcheck shell=bash
# What the tests of mounted images share. Source it after the harness and imgstore.sh.

need_fuse() {
	need_root
	grep -qw fuse /proc/filesystems || modprobe fuse 2>/dev/null || skip "the kernel has no FUSE"
	[[ -c /dev/fuse ]] || skip "needs /dev/fuse"
}

# Prints the processes that have FILE open.
openers_of() {
	find -L /proc/[0-9]*/fd -maxdepth 1 -printf '%D:%i %p\n' 2>/dev/null |
		grep "^$(stat -c %d:%i "$1") " | cut -d/ -f3 | sort -u || true
}

is_let_go() {
	[[ -z $(openers_of "$1") ]]
}

# With blocks of 1 KiB, a page of a file may begin in a whole frame and end in a damaged one.
assert_damage_gives_errors_and_no_wrong_bytes() {
	local page errors=0
	mkdir tree
	random_bytes 1 3M >tree/file
	truncate -s 7M raw.img
	make_fs ext4 raw.img -b 1024 -O ^has_journal -d tree
	imgstore save --frame-size 8K raw.img damaged.zst
	flip_bit damaged.zst 2600000
	imgstore mount damaged.zst mnt
	expect_error 1 'Input/output error' cat mnt/file
	cmp -n "$(size_of stdout)" stdout tree/file
	for page in {624..635}; do
		if dd if=mnt/file of=page bs=4K skip="$page" count=1 status=none 2>/dev/null; then
			cmp -n 4096 -i 0:$((page * 4096)) page tree/file
		else
			errors=$((errors + 1))
		fi
	done
	assert_true "$errors >= 2" "the pages that gave an error"
	cmp -i 2800K mnt/file tree/file
	umount mnt
	wait_until is_let_go damaged.zst
}
