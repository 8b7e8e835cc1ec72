#!/usr/bin/env bash
# rollback apply with blktrace's and blkparse's saved files. All but one test run without root.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

# Makes `image`, and a `file` that the operations of the samples have dirtied.
set_up() {
	local offset length
	random_bytes 1 8388608 >image
	cp image file
	sample_ranges | while read -r offset length; do poke file "$offset" "$length"; done
	cp file dirtied
	apply=(rollback apply --image image --device file)
}

# assert_refused REGEX ARGUMENT...: and nothing is written.
assert_refused() {
	expect_error 1 "$1" "${apply[@]}" "${@:2}"
	cmp file dirtied
}

test_every_form_of_a_trace_gives_the_same_ranges() {
	local trace
	set_up
	cat "$SAMPLES"/blktrace/* >piped
	for trace in "$SAMPLES"/{blktrace,blktrace/vda1,blktrace/vda1.blktrace.1,partition.dump,partition.txt,device-mapper.txt} piped; do
		expect_status 0 "${apply[@]}" --trace "$trace" --dry-run
		assert_eq "$(<stdout)" "$(sample_ranges)" "the ranges of $trace"
	done
	expect_status 0 "${apply[@]}" --trace - --dry-run --json <"$SAMPLES/partition.txt"
	assert_json stdout '.ranges[4] == [5243392, 512] and .restored_bytes == 0'
	cmp file dirtied
}

test_text_reads_the_same_as_people_save_it() {
	local text=$SAMPLES/partition.txt variant
	set_up
	sed 's/$/\r/' "$text" | iconv -t UTF-16 >windows
	{ echo '2024 run, sdb'; echo; tr -s ' ' '\t' <"$text"; } >tabbed
	tr -s ' ' ';' <"$text" | tr '[:upper:]' '[:lower:]' >semicolons
	grep '^254' "$text" | head -c -1 >quiet
	for variant in windows tabbed semicolons quiet; do
		expect_status 0 "${apply[@]}" --trace $variant --dry-run
		assert_eq "$(<stdout)" "$(sample_ranges)" "the ranges of $variant"
	done
}

test_a_saved_trace_is_applied_with_a_caveat() {
	set_up
	expect_error 0 'cannot be proved complete; --verify' "${apply[@]}" --trace "$SAMPLES/blktrace" --json
	assert_json stdout '.complete == false and .restored_bytes == 266752'
	cmp file image
	expect_status 0 "${apply[@]}" --trace "$SAMPLES/blktrace" --verify
	assert_grep 'verified' stdout
	assert_no_grep 'cannot be proved' stderr
}

# As when the trace began late, ended early, or was thinned out by the kernel.
test_a_write_that_the_trace_lacks_is_undone_too() {
	set_up
	truncate -s 64M image file
	poke file 50003968 100
	expect_error 0 'the trace missed 4 KiB, first at byte 50003968' "${apply[@]}" --trace "$SAMPLES/blktrace" --json
	assert_json stdout '.scanned and .missed_bytes == 4096'
	cmp file image
}

test_a_trace_that_is_cut_short_is_refused() {
	set_up
	head -c -10 "$SAMPLES/partition.dump" >torn.dump
	assert_refused 'cut short, within the record at byte' --trace torn.dump
	head -c -48 "$SAMPLES/partition.dump" >short.dump
	assert_refused 'cut short.*never completed' --trace short.dump
	head -n 45 "$SAMPLES/partition.txt" >short.txt
	assert_refused 'cut short.*never completed' --trace short.txt
	head -c -12 short.txt >torn.txt
	assert_refused 'torn.txt:45: is cut short' --trace torn.txt
	mkdir part
	cp "$SAMPLES/blktrace/vda1.blktrace.1" part
	assert_refused "a CPU's events are missing" --trace part
}

test_a_trace_with_lost_events_is_refused() {
	set_up
	sed 28d "$SAMPLES/partition.txt" | grep '^254' >hole.txt
	assert_refused 'lost events.*CPU 1 has 28 of 29' --trace hole.txt
	sed 's/^Skips: 0/Skips: 2/' "$SAMPLES/partition.txt" >skips.txt
	assert_refused 'lost events: Skips: 2' --trace skips.txt
}

test_a_trace_that_does_not_fit_is_refused() {
	set_up
	assert_refused 'before the start of the device.*--offset' --trace "$SAMPLES/partition.txt" --offset 4096
	truncate -s 5M image
	assert_refused 'past the end of the image' --trace "$SAMPLES/partition.txt"
	truncate -s 5M file dirtied
	assert_refused 'past the end of the device' --trace "$SAMPLES/partition.txt"
}

test_an_offset_stands_in_for_missing_remaps() {
	set_up
	awk '$6 == "Q" { $3 = ++n[$2]; print }' "$SAMPLES/partition.txt" >queued.txt
	assert_refused 'writes that were not traced' --trace queued.txt
	expect_status 0 "${apply[@]}" --trace queued.txt --offset 2048
	cmp file image
}

test_a_wrong_image_is_refused() {
	set_up
	random_bytes 2 8388608 >image
	assert_refused 'use --force' --trace "$SAMPLES/partition.txt"
}

test_another_state_of_the_file_system_is_refused() {
	need_command mkfs.ext4 debugfs
	truncate -s 8M image
	make_fs ext4 image
	cp image file
	debugfs -w -R 'mkdir earlier' file 2>/dev/null
	cp file dirtied
	apply=(rollback apply --image image --device file)
	assert_refused 'the wrong image, or writes that were not traced.*--scan' --trace "$SAMPLES/partition.txt"
	expect_error 0 scanning "${apply[@]}" --trace "$SAMPLES/partition.txt" --force
	cmp file image
}

test_what_is_no_trace_is_named() {
	set_up
	assert_refused 'missing: is not a file, nor the prefix' --trace missing
	assert_refused 'holds no events' --trace "$SAMPLES/README.md"
	mkdir two
	touch two/sd{a,b}.blktrace.0
	assert_refused 'several traces' --trace two
	assert_refused 'not a dirty set' --dirty "$SAMPLES/run-v1.json"
}

test_the_trace_of_another_block_device_is_refused() {
	local device
	need_root
	set_up
	device=$(attach_loop file)
	apply=(rollback apply --image image --device "$device")
	assert_refused 'belongs to another device: 254,1' --trace "$SAMPLES/partition.txt"
	expect_status 0 "${apply[@]}" --trace "$SAMPLES/partition.txt" --force
	assert_same "$device" image
}

test_a_version_1_dirty_set_still_opens() {
	truncate -s 8M image file
	poke file 1048576 100
	expect_error 0 'scanning' rollback apply --image image --device file --dirty "$SAMPLES/v1.dirty" --force
	cmp file image
}

run_tests "$@"
