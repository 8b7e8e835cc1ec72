#!/usr/bin/env bash
# ager copy stores small files inline where the source does, and only there.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"
# shellcheck source=../../lib/copies.sh
source "$ROOT/tests/lib/copies.sh"

# list_inline DIR: as filefrag sees them.
list_inline() {
	(cd "$1" && find . -type f -exec filefrag -v {} +) | awk '/^File size of/ { name = $4 } /,inline/ { print name }' | sort
}

# assert_stored_alike COUNT-OF-INLINE-FILES
assert_stored_alike() {
	assert_json stdout '.format_differences == [], .not_kept == []'
	assert_same_trees source copy
	diff <(list_inline source) <(list_inline copy)
	assert_eq "$(list_inline copy | wc -l)" "$1" "the inline files"
}

# write_files PREFIX SIZE...
write_files() {
	local size
	for size in "${@:2}"; do
		random_bytes "$size" "$size" >"source/$1$size"
	done
	sync -f source
}

test_an_aged_image_and_its_copy_have_no_inline_files() {
	need_fs btrfs
	need_fs ext4
	small_profile small
	mkdir source
	local age=(ager run --profile small --data final --fullness 20% --pace fast -o source.img --force)
	"${age[@]}" --fs btrfs --size 128M >/dev/null
	copy_source --fs btrfs
	assert_stored_alike 0
	assert_true "$(find copy -type f -size -101c -size +0 | wc -l) > 10" "the small files"
	umount source
	"${age[@]}" --size 32M --mkfs-options '-O inline_data' >/dev/null
	copy_source
	assert_stored_alike 0
}

test_the_limit_of_a_btrfs_is_followed_and_a_mixture_is_named() {
	MOUNT_OPTIONS=max_inline=3000 new_source btrfs 128M
	write_files a 10 2500 3000 3001 5000
	copy_source
	assert_stored_alike 3
	umount source
	mount -o loop,max_inline=0 source.img source
	write_files b 20
	copy_source
	assert_json stdout '.format_differences == [{what: "inline files", source: "3", copy: "4"}]'
	assert_grep 'warning: copy.img stores 4 files inline, and source.img 3' stderr
}

test_each_file_of_an_ext4_is_stored_as_it_was() {
	new_source ext4 32M -O inline_data
	write_files a 10 100 5000
	truncate -s 10 source/a5000
	copy_source
	assert_stored_alike 2
}

test_an_inline_file_that_ends_in_a_hole_is_copied() {
	local size
	new_source ext4 32M -O inline_data
	for size in 3000 1M; do
		truncate -s "$size" "source/$size"
		echo x | dd of="source/$size" conv=notrunc status=none
	done
	copy_source
	assert_json stdout '.format_differences == [], .not_kept == []'
	cmp source/3000 copy/3000
	cmp source/1M copy/1M
	assert_true "$(stat -c %b copy/1M) <= 8" "the blocks of a sparse file"
}

run_tests "$@"
