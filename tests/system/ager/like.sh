#!/usr/bin/env bash
# ager run --like, judged by e2freefrag, xfs_db and fsck.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"
# shellcheck source=../../lib/like.sh
source "$ROOT/tests/lib/like.sh"

MAIL=$ROOT/tests/samples/pasted/mail.txt
CRUMBS=$ROOT/tests/samples/pasted/crumbs.txt

# twin REFERENCE [OPTION...]: leaves twin.img, and the result in the file stdout.
twin() {
	expect_status 0 ager run --like "$1" -o twin.img --force --json "${@:2}"
}

# assert_twin_of HISTOGRAM-FILE TOLERANCE
assert_twin_of() {
	local misplaced
	histogram_of twin.img >got
	misplaced=$(misplaced_between "$1" got)
	assert_true "$misplaced <= $2" "the misplaced share"
	assert_true "$(count_error_between "$1" got) <= 0.1" "the count of free extents"
	assert_json stdout ".like | .met and (.misplaced - $misplaced | fabs) < 1e-5"
	assert_no_grep 'misses|as planned' stderr
}

assert_free_share() {
	assert_true "($(free_share_of twin.img) - $1) ^ 2 < 0.01 ^ 2" "the free share"
}

# Named by numbers, with no holes and no blocks past their ends.
has_ordinary_files() {
	has_files "$1"
	find "$1" -name lost+found -prune -o ! -type d -printf '%y %f %s %b\n' |
		awk '$1 != "f" || $2 !~ /^[0-9]+$/ || $4 * 512 < $3 || $4 * 512 > $3 * 1.1 + 16384' >odd
	assert_eq "$(head -n 3 odd)" "" "what is no ordinary file"
}

cannot_create_a_file() {
	expect_error 1 'No space left' touch "$1/new"
	# There is room for data, though.
	fallocate -l 20M "$(find "$1" -type f -empty -print -quit)"
}

test_a_twin_has_the_type_size_and_free_space_of_pasted_text() {
	need_fs ext4
	histogram_of_text "$MAIL" >wanted
	twin "$MAIL"
	assert_json stdout '.fs == "ext4" and .size == 65536 * 4096 and .workload == "like" and (.like.mapped | not)'
	assert_twin_of wanted 0.02
	assert_json stdout '.ops / (.files + 2 * .like.extents) - 1 | fabs < 0.1'
	assert_free_share 0.229
	in_image twin.img has_ordinary_files
}

test_another_type_size_or_fullness_keeps_the_shares() {
	local type
	histogram_of_text "$MAIL" >wanted
	for type in ext4 xfs; do
		need_fs "$type"
		twin "$MAIL" --fs "$type" --size 600M --fullness 85%
		assert_twin_of wanted 0.02
		in_image twin.img assert_fullness 0.85 0.01
		in_image twin.img has_ordinary_files
	done
}

test_an_xfs_in_crumbs_cannot_create_a_file() {
	need_fs xfs
	histogram_of_text "$CRUMBS" >wanted
	twin "$CRUMBS"
	assert_twin_of wanted 0.03
	assert_free_share 0.293
	assert_json stdout .like.cannot_create
	in_image twin.img has_ordinary_files
	in_image twin.img cannot_create_a_file
}

test_the_real_disks_are_matched() {
	need_real_disks
	need_fs ext4
	need_fs xfs
	histogram_of_text "$REAL_DISKS/home-6g.e2freefrag" >wanted
	twin "$REAL_DISKS/home-6g.e2freefrag"
	assert_twin_of wanted 0.02
	histogram_of_text "$REAL_DISKS/backup-49t.e2freefrag" >wanted
	twin "$REAL_DISKS/backup-49t.e2freefrag" --size 4G
	assert_twin_of wanted 0.02
	assert_free_share 0.097
	histogram_of_text "$REAL_DISKS/node-80g.freesp" >wanted
	twin "$REAL_DISKS/node-80g.freesp" --size 400M --fullness 51%
	assert_twin_of wanted 0.03
	in_image twin.img cannot_create_a_file
}

# Its first half in crumbs, then files, then one long free run.
lopsided() {
	local offset
	truncate -s 320M original.img
	make_fs "$1" original.img
	mkdir -p original
	mount original.img original
	fallocate -l 150M original/secret-name
	for ((offset = 0; offset < 50 << 20; offset += 512 << 10)); do
		fallocate -p -o "$offset" -l 200K original/secret-name
	done
	fragstat --json original >mounted.json
	umount original
}

# map_gap IMAGE IMAGE: the mean difference between the free shares of their sixteenths.
map_gap() {
	fragstat diff --json "$1" "$2" | jq '[.before, .after] | map(.map.free_share | (length / 16) as $n
		| [range(16) as $i | .[$i * $n:($i + 1) * $n] | add / $n]) | transpose | map(.[0] - .[1] | fabs) | add / 16'
}

test_the_free_extents_lie_where_the_map_has_them() {
	local type reference
	for type in ext4 xfs; do
		need_fs "$type"
		lopsided "$type"
		assert_no_grep secret-name mounted.json
		imgstore save --force --quiet original.img original.img.zst >/dev/null
		histogram_of original.img >wanted
		for reference in original.img.zst mounted.json; do
			twin "$reference"
			assert_json stdout ".fs == \"$type\" and .size == 320 * 1048576 and .like.mapped"
			histogram_of twin.img >got
			assert_true "$(misplaced_between wanted got) <= 0.02" "the misplaced share"
			assert_true "$(map_gap original.img twin.img) < 0.05" "the gap between the maps"
		done
	done
}

is_written() {
	has_files "$1"
	assert_eq "$(file_ranges "$1" unwritten | wc -l)" 0 "the unwritten extents"
}

test_files_follow_the_profile_and_get_their_data() {
	local data
	need_fs ext4
	small_profile small
	histogram_of_text "$MAIL" >wanted
	for data in all hollow; do
		twin "$MAIL" --profile small --data "$data"
		assert_twin_of wanted 0.02
		assert_json stdout '.profile == "small" and (.unwritten | not) and all(.rmse[]; . < 0.01)'
		in_image twin.img is_written
	done
	assert_true "$(in_image twin.img rmse_of small size) < 0.01" "the sizes' error"
}

test_a_device_takes_a_twin_and_an_image_records_its_reference() {
	local device
	need_fs ext4
	device=$(new_loop 300M)
	expect_status 0 ager run --like - --device "$device" <"$MAIL"
	assert_grep '^misplaced ' stdout
	check_fs "$device"
	ager run --like "$device" -o twin.img.zst --json >result
	imgstore info --json twin.img.zst >facts
	assert_json facts ".provenance.like | .reference == \"$device\" and .misplaced < 0.02"
	fragstat report -o report.html result
}

test_bins_that_cannot_be_had_are_reported_and_a_miss_is_a_warning() {
	need_fs ext4
	printf '%s\n' 'Total blocks: 4194304' '4K... 8K- : 1000 1000 0.2%' '1G... 2G- : 2 600000 99.8%' >huge.txt
	twin huge.txt --size 128M
	assert_grep 'cannot have the free extents from 1 GiB' stderr
	assert_grep 'warning: the twin misses the reference' stderr
	assert_json stdout '.like | (.met | not) and .misplaced > 0.9 and .impossible_bins == [1073741824]'
	assert_free_share 0.143
}

test_what_the_text_lacks_is_asked_for_or_assumed_aloud() {
	grep -v bsize "$CRUMBS" >bare
	expect_error 1 'give its --size, or --fullness' ager run --like bare --dry-run
	expect_error 0 '--size is taken as its own: 9.2% is free' ager run --like bare --dry-run --size 1G
	assert_grep '4 KiB is assumed' stderr
	expect_error 0 '--fullness makes it 375 MiB' ager run --like bare --dry-run --fullness 75%
	expect_error 0 'ext4 is assumed' as_user ager run --like - --dry-run --json <"$MAIL"
	assert_json stdout '.dry_run and .like.extents == 714 and .like.misplaced < 0.001 and .files > 100'
}

test_a_whole_disk_needs_its_partition_named() {
	need_command sfdisk mkfs.ext4
	truncate -s 100M disk.img
	sfdisk -q disk.img <<<'start=2048, size=64MiB'
	mkfs.ext4 -q -E offset=1048576 disk.img 64M
	expect_error 1 'add --partition, and choose from 1' ager run --like disk.img --dry-run
	expect_status 0 ager run --like disk.img --partition 1 --dry-run --json
	assert_json stdout '.size == 64 * 1048576'
}

test_what_cannot_work_is_refused_with_the_reason() {
	local option
	expect_error 1 'cannot make btrfs: Btrfs frees no part' ager run --like "$MAIL" --fs btrfs -o twin.img
	expect_error 1 'cannot make f2fs: F2FS writes whole segments' ager run --like "$MAIL" --fs f2fs -o twin.img
	expect_error 1 'missing: cannot open' ager run --like missing -o twin.img
	for option in '--workload fsfb' '--allocate buffered' '--timeline t' '--state s' '--max-time 1' '--pace fast'; do
		# shellcheck disable=SC2086 # an option and its value
		expect_error 2 "${option% *}" ager run --like "$MAIL" -o twin.img $option
	done
	expect_error 2 'needs a new file system' ager run --like "$MAIL" --dir .
	[[ ! -e twin.img ]] || fail "a refusal left an image"
}

test_a_signal_leaves_nothing() {
	local pid status=0
	need_fs xfs
	ager run --like "$CRUMBS" --size 64G -o twin.img >/dev/null 2>stderr &
	pid=$!
	wait_until grep -qs '/agekit[.].* - xfs ' "/proc/$pid/mountinfo"
	kill -TERM "$pid"
	wait "$pid" || status=$?
	assert_eq "$status" 1 "the exit status"
	assert_eq "$(ls)" stderr "what is left"
}

run_tests "$@"
