#!/usr/bin/env bash
# What the options of freesp do to its table: a part is not the disk, and other rows are not our bins.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

# A quarter full, with free extents of every length up to 40 blocks in each of its four groups.
set_up_once() {
	local group length offset punches
	need_fs xfs
	need_command jq xfs_db xfs_io xfs_spaceman
	truncate -s 400M image
	make_fs xfs image -d agcount=4
	mkdir mnt
	mount image mnt
	for group in 0 1 2 3; do
		punches=()
		offset=0
		for length in {1..40} {1..9}; do
			punches+=(-c "fpunch $((offset * 4))k $((length * 4))k")
			offset=$((offset + length + group + 1))
		done
		mkdir "mnt/$group"
		xfs_io -f -c 'falloc 0 10m' "${punches[@]}" "mnt/$group/file"
	done
	xfs_info mnt >info
	xfs_spaceman -c 'freesp -s -a 0' mnt >spaceman-group
	xfs_spaceman -c 'freesp -g' -c 'freesp -a 1' mnt >spaceman-summary-and-group
	umount mnt
	fragstat --json image >measured
}

# session COMMAND...: xfs_info's output, then each xfs_db command with its command line.
session() {
	local command
	cat "$FIXTURES/info"
	for command; do
		echo "# xfs_db -c '$command' -r /dev/sdb1"
		xfs_db -r -c "$command" "$FIXTURES/image"
	done
}

assert_whole() {
	fragstat diff --json "$1" "$FIXTURES/measured" >result
	assert_json result '(.before | .warnings == [] and (has("partial") | not)),
		([.before, .after] | map([.size, .geometry, .free.histogram]) | .[0] == .[1])'
}

# assert_part FILE OPTION
assert_part() {
	local reference
	expect_error 0 "freesp was given $2.*does not tell how full" fragstat --json "$1"
	cp stdout saved
	assert_json saved .partial
	for reference in "$1" saved; do
		expect_error 1 'only a part of the free space; give --fullness' ager run --like "$reference" --dry-run --size 1G
	done
}

test_no_fullness_is_drawn_from_a_part() {
	local options
	for options in '-A 16' '-sA16' '-s -a 0 -A 2' '-sa 0' '-a0 -a2' '-e 8 -a 3' $'-s\t-a 1'; do
		session "freesp $options" >text
		assert_part text "-$(grep -o '[aA]' <<<"$options" | sort | head -n 1)"
	done
	{ cat "$FIXTURES/info" && echo 'xfs_spaceman> fsp -sa 0' && cat "$FIXTURES/spaceman-group"; } >text
	assert_part text -a
	# The table of a realtime section looks like any other.
	sed -i 's/-sa 0/-sr/' text
	assert_part text -r
	{ cat "$FIXTURES/info" && echo '$ xfs_spaceman -c "freesp -g" -c "freesp -a 1" /srv' &&
		cat "$FIXTURES/spaceman-summary-and-group"; } >text
	assert_part text -a
	expect_status 0 ager run --like text --dry-run --fullness 24% --json
	assert_json stdout '.size == 400 * 1048576, (.fullness - 0.24 | fabs) < 0.01'
}

test_the_whole_is_found_among_parts_or_made_of_them() {
	local group
	session 'freesp -s -a 0' 'freesp -s' 'freesp -A 16' 'freesp -a 1' >text
	assert_whole text
	session 'freesp -sa 0' 'freesp -a 3 -a 1' 'freesp -sa 0' 'freesp -a 2' >text
	assert_whole text
	session 'freesp -A 1' >text
	assert_whole text
	# This -r is xfs_db's own.
	session freesp | tr -d "'" >text
	assert_whole text
	# shellcheck disable=SC2016 # as it was typed
	{ cat "$FIXTURES/info" && echo '# for ag in 0 1 2 3; do xfs_db -r -c "freesp -s -a $ag" /dev/sdb1; done'; } >text
	for group in 0 1 2; do
		xfs_db -r -c "freesp -s -a $group" "$FIXTURES/image" >>text
	done
	assert_part text -a
	xfs_db -r -c 'freesp -s -a 3' "$FIXTURES/image" >>text
	assert_whole text
}

test_what_may_be_a_part_and_shows_no_command_is_warned_of() {
	session 'freesp -s -a 0' | grep -v xfs_db >text
	expect_error 0 'no command line, and its rows would fit in one allocation group' fragstat text
	session 'freesp -s -a 0' | sed 's/ -a 0/\n-a 0/' >text
	expect_error 0 'no command line' fragstat text
	session 'freesp -s' | grep -v xfs_db >text
	assert_whole text
	sed -i '/^realtime/s/blocks=0/blocks=65536/' text
	expect_error 0 'no command line, and the file system has a realtime section' fragstat text
}

test_other_rows_give_the_right_bins_or_a_warning() {
	local options
	for options in -b '-m 2' '-e 1' '-e 2' '-s -e 2' '-c -d'; do
		session "freesp $options" >text
		assert_whole text
	done
	for options in '-e 3' '-e 1000' '-m 3' '-m 4' '-h 1 -h 4 -h 9' '-h 16'; do
		session "freesp $options" >text
		expect_error 0 'span more than one doubling' fragstat diff --json text "$FIXTURES/measured"
		assert_json stdout '[.before, .after] | map(.free | [.bytes, .extents]) | .[0] == .[1]'
	done
}

test_the_geometry_is_read_however_it_is_wrapped() {
	session 'freesp -s' | sed -E '/=/s/ +([a-z]+=)/\n\1/g' >text
	assert_whole text
	mkdir mnt
	mount -o ro "$FIXTURES/image" mnt
	as_user fragstat --json mnt >mounted
	assert_json mounted ".geometry == $(jq -c .geometry "$FIXTURES/measured"), .geometry.inode_size == 512"
}

run_tests "$@"
