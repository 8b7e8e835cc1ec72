#!/usr/bin/env bash
# What a new user gets wrong, tried on every command.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/suite.sh
source "$ROOT/tests/lib/suite.sh"

readonly PROGRAMS=(ager imgstore rollback fragstat)
readonly QUICK=(--profile wang-os --pace fast --size 64M)

set_up_once() {
	need_command mkfs.ext4 jq zstd
	mkdir tree
	random_bytes 1 3M >tree/file
	truncate -s 32M raw.img
	make_fs ext4 raw.img -d tree
	imgstore save raw.img stored.img.zst
	chmod -R a+rX .
}

test_every_command_has_help_with_examples_and_a_version() {
	local program words
	for program in "${PROGRAMS[@]}"; do
		expect_error 2 '^Usage' "$program"
		commands_of_program "$program" >commands
		while read -ra words; do
			expect_status 0 "$program" "${words[@]}" --help
			sed -n '/^Examples:/,$p' stdout >examples
			assert_grep "$program " examples
			expect_status 0 "$program" "${words[@]}" --version
			assert_grep "^$program \(agekit\) [0-9]" stdout
			expect_error 2 'did you mean --json\?' "$program" "${words[@]}" --jsno
		done <commands
	done
}

test_a_mistyped_name_gets_the_nearest() {
	expect_error 2 'did you mean "restore"' imgstore retsore a b
	expect_error 2 'did you mean "profile show"' ager profile shwo agrawal
	expect_error 2 'did you mean "diff"' fragstat dif a b
	expect_error 2 'did you mean --fullness' ager run --fulness 80%
	expect_error 2 'did you mean --repeat' rollback run -repeat 3
	expect_error 2 'did you mean zero' imgstore restore a b --gaps zeros
	expect_error 2 '--size: "1,5G" is not a size' ager run --size 1,5G
	expect_error 2 'goes after --' rollback run --image a --device b fio
	! ager run --profile agarwal --size 1G -o a.img 2>stderr || fail "a wrong profile was taken"
	assert_grep 'did you mean.*agrawal' stderr
}

test_what_needs_root_says_so() {
	expect_error 1 'sudo|root' as_user ager run "${QUICK[@]}" -o a.img.zst
	expect_error 1 'sudo|root' as_user ager copy "$FIXTURES/raw.img" -o b.img
	expect_error 1 'sudo|root' as_user fragstat "$FIXTURES/raw.img" --files
	assert_eq "$(find . -name '*.img*')" "" "files left"
}

test_a_device_without_root_says_so() {
	need_root
	local loop
	loop=$(new_loop 32M)
	expect_error 1 'sudo' as_user imgstore restore "$FIXTURES/stored.img.zst" "$loop"
	expect_error 1 'sudo' as_user imgstore save "$loop" a.img.zst
	expect_error 1 'sudo' as_user fragstat "$loop"
	expect_error 1 'sudo' as_user rollback run --image "$FIXTURES/stored.img.zst" --device "$loop" -- true
}

test_a_missing_mkfs_is_named_with_its_package() {
	need_fs xfs
	# shellcheck disable=SC2016 # the inner shell expands it
	expect_error 1 xfsprogs unshare --mount sh -c 'mount --bind /dev/null "$0" && exec "$@"' \
		"$(command -v mkfs.xfs)" ager run --fs xfs --size 320M -o a.img
}

test_a_full_output_disk_is_an_error_that_leaves_no_file() {
	need_fs ext4
	mkdir small
	mount -t tmpfs -o size=4k tmpfs small
	echo full >small/filler
	expect_error 1 'No space left|0 B free' imgstore save "$FIXTURES/raw.img" small/a.img.zst
	expect_error 1 'No space left|0 B free' imgstore restore "$FIXTURES/stored.img.zst" small/a.img
	expect_error 1 'No space left|0 B free' fragstat report -o small/r.html "$FIXTURES/raw.img"
	expect_error 1 'No space left|0 B free' ager profile capture "$FIXTURES/tree" -o small/p
	expect_error 1 'No space left|0 B free' ager copy "$FIXTURES/raw.img" -o small/b.img
	TMPDIR=$PWD expect_error 1 'No space left|0 B free' ager run "${QUICK[@]}" -o small/c.img.zst
	assert_eq "$(ls -A small)" filler "files on the full disk"
}

to_full_disk() {
	"$@" >/dev/full
}

# The reader is gone before the command starts.
to_closed_pipe() {
	local writer
	exec {writer}> >(:)
	wait $!
	"$@" >&"$writer"
}

test_results_that_cannot_be_written_are_a_failure() {
	local sink
	for sink in to_full_disk to_closed_pipe; do
		expect_status 1 "$sink" fragstat "$FIXTURES/raw.img"
		expect_status 1 "$sink" fragstat "$FIXTURES/raw.img" --json
		expect_status 1 "$sink" imgstore info "$FIXTURES/stored.img.zst"
		expect_status 1 "$sink" imgstore restore "$FIXTURES/stored.img.zst" -
		expect_status 1 "$sink" imgstore save "$FIXTURES/raw.img" -
		expect_status 1 "$sink" ager profile show agrawal
	done
}

test_closed_standard_streams_put_no_message_on_the_device() {
	truncate -s 32M target
	imgstore restore --force "$FIXTURES/stored.img.zst" target <&- >&- 2>&- || true
	assert_equals_image target "$FIXTURES/stored.img.zst"
}

test_a_failure_under_json_is_still_one_document() {
	expect_error 1 'nowhere' fragstat nowhere --json
	assert_json stdout '.error | contains("nowhere")'
}

test_odd_relative_and_linked_paths_work() {
	need_fs ext4
	local loop folder="-größe 大 \$(x), 'q'"
	loop=$(new_loop 64M)
	mkdir -- "$folder"
	ln -s "$loop" "./$folder/the disk"
	ager run "${QUICK[@]}" -o "./$folder/ä b.img.zst"
	cd "./$folder"
	imgstore restore "../$folder/ä b.img.zst" "the disk"
	rollback run --image "ä b.img.zst" --device "the disk" --mount "m ñ" --json -- touch "m ñ/x" >runs.json
	assert_json runs.json '.runs[0] | .exit_status == 0 and .dirty_bytes > 0'
	fragstat report -o "r é.html" "the disk" "ä b.img.zst" runs.json
	assert_grep 'ä b' "r é.html"
	assert_equals_image "$loop" "ä b.img.zst"
}

# refused COMMAND...: as wrong usage or as a failure.
refused() {
	local status=0
	"$@" >stdout 2>stderr || status=$?
	[[ $status == [12] ]] || fail "$* exited $status"
	assert_grep 'same|itself|also|input|source' stderr
}

test_the_source_is_never_its_own_target() {
	cp "$FIXTURES"/{raw.img,stored.img.zst} .
	ln -s raw.img symbolic
	ln raw.img hard
	refused imgstore save --force raw.img raw.img
	refused imgstore save --force raw.img symbolic
	refused imgstore restore --force stored.img.zst ./stored.img.zst
	refused imgstore restore --force raw.img hard
	refused rollback apply --image raw.img --device symbolic --scan
	refused fragstat report --force -o raw.img raw.img
	refused ager copy --force raw.img -o symbolic
	cmp raw.img "$FIXTURES/raw.img"
	cmp stored.img.zst "$FIXTURES/stored.img.zst"
}

test_a_loop_device_is_not_restored_from_its_own_file() {
	need_root
	local loop
	cp "$FIXTURES/raw.img" .
	loop=$(attach_loop raw.img)
	refused imgstore restore --force raw.img "$loop"
	refused imgstore save --force "$loop" raw.img
	refused rollback run --image raw.img --device "$loop" -- true
	cmp raw.img "$FIXTURES/raw.img"
}

run_tests "$@"
