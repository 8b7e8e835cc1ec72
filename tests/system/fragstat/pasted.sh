#!/usr/bin/env bash
# fragstat on the output of e2freefrag and freesp, as people paste it.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/like.sh
source "$ROOT/tests/lib/like.sh"

MAIL=$ROOT/tests/samples/pasted/mail.txt
CRUMBS=$ROOT/tests/samples/pasted/crumbs.txt

figures_of() {
	fragstat --json "$1" | jq -ce 'select(.free.bytes > 0) | [.fs, .block_size, .size, .free]'
}

test_the_tools_own_output_reads_like_the_image() {
	local block
	need_command jq mkfs.ext4 e2freefrag mkfs.xfs xfs_db
	truncate -s 320M image
	for block in 1024 4096; do
		make_fs ext4 image -b "$block"
		e2freefrag image >"ext4-$block.txt"
		fragstat --json image >"ext4-$block.json"
		make_fs xfs image -b "size=$block"
		xfs_db -r -c info -c 'freesp -d -s' image >"xfs-$block.txt"
		fragstat --json image >"xfs-$block.json"
	done
	for text in *.txt; do
		fragstat diff --json "$text" "${text%.txt}.json" >result
		assert_json result '[.before, .after] | map([.fs, .block_size, .size, .free.histogram]) | .[0] == .[1]'
		assert_json result '.free.distance == 0 and .before.warnings == []'
	done
}

test_a_mail_gives_what_it_states_and_no_more() {
	fragstat --json "$MAIL" >result
	assert_json result '.size == 65536 * 4096 and (.free | .extents == 714 and .bytes == 15000 * 4096
		and .min == 4096 and .max == 3400 * 1024 and .median == null and .aligned_2m_share == null)'
	assert_eq "$(figures_of result)" "$(figures_of "$MAIL")" "the saved result"
	fragstat report -o report.html "$MAIL" "$CRUMBS"
	assert_grep '4,600' report.html
}

test_quoting_encodings_and_line_ends_make_no_difference() {
	local sample variant
	need_command jq iconv
	for sample in "$MAIL" "$CRUMBS"; do
		sed 's/^/> > | /' "$sample" >v-quoted
		sed 's/^/\t  /; G' "$sample" >v-spaced
		sed 's/^/>> /; a >>' "$sample" >v-quoted-blanks
		sed 's/$/\r/' "$sample" | iconv -t UTF-16 >v-windows
		tr '\n' '\r' <"$sample" >v-cr
		sed 's/ /\xc2\xa0/g; s/\.\.\./…/' "$sample" >v-typeset
		{ echo '{noformat}' && cat "$sample" && echo '{noformat}'; } >v-markup
		cat "$sample" v-quoted >v-twice
		for variant in v-*; do
			assert_eq "$(figures_of "$variant")" "$(figures_of "$sample")" "$variant"
		done
		assert_eq "$(figures_of - <"$sample")" "$(figures_of "$sample")" "standard input"
	done
}

test_what_is_assumed_or_does_not_add_up_is_said() {
	grep -v bsize "$CRUMBS" >bare
	expect_error 0 'no block size, so 4 KiB is assumed' fragstat bare
	assert_grep 'xfs, of unknown size' stdout
	grep -v '2M\.\.\.' "$MAIL" >short
	expect_error 0 '86% of the 58.6 MiB that it says is free.*fullness is by the stated figure' fragstat --json short
	assert_json stdout '.stated_free == 15000 * 4096 and .free.bytes == 12900 * 4096 and .free.max == null'
	grep -v 'Free blocks:' short >rows
	expect_error 0 'add up to 86%, so some are missing' fragstat rows
	{ echo "xfs_db> freesp -a 0" && cat bare && echo "xfs_db> freesp -a 1" && cat bare; } >groups
	expect_error 0 'the sum of the groups' fragstat --json groups
	assert_json stdout '.free.extents == 9200'
}

test_bad_text_is_refused_with_its_line() {
	sed 's/ 1350 / 13500 /' "$MAIL" >bad
	expect_error 1 'bad:21: 60 extents from 64K up to twice that cannot hold 13500 blocks' fragstat bad
	sed 's/ 1300 / 13x0 /' "$CRUMBS" >bad
	expect_error 1 'bad:10: .*13x0' fragstat bad
	sed 's/22600.*/226/' "$CRUMBS" >bad
	expect_error 1 'bad:11: the row is cut short' fragstat bad
	sed 's/65536/6553/' "$MAIL" >bad
	expect_error 1 'more free space than its size' fragstat bad
	{ cat "$MAIL" && sed 's/ 360 / 361 /' "$MAIL"; } >bad
	expect_error 1 'a second, different histogram' fragstat bad
	cat "$MAIL" "$CRUMBS" >bad
	expect_error 1 'both e2freefrag and freesp' fragstat bad
	head -n 3 "$MAIL" >bad
	expect_error 1 'no rows of e2freefrag or freesp' fragstat bad
}

test_the_real_disks_read_as_their_rows_say() {
	local disk
	need_real_disks
	need_command jq
	for disk in "$REAL_DISKS"/*; do
		fragstat --json "$disk" 2>>warnings | jq -r '.free.histogram[] | "\(.from) \(.extents) \(.bytes)"' >got
		assert_eq "$(<got)" "$(histogram_of_text "$disk")" "$disk"
	done
	assert_grep 'backup-49t.*62%' warnings
	assert_no_grep home-6g warnings
}

run_tests "$@"
