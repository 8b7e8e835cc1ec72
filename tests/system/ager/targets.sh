#!/usr/bin/env bash
# ager run's targets: what each refuses, and what each leaves alone.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

set_up_once() {
	small_profile small
}

age() {
	ager run --profile "$FIXTURES/small" --pace fast "$@"
}

test_a_stored_image_records_how_it_was_aged() {
	need_fs ext4
	mkdir scratch
	TMPDIR=$PWD/scratch age -o aged.img.zst --size 64M --seed 7 >/dev/null
	assert_eq "$(find . -mindepth 1 | sort | paste -sd ' ')" "./aged.img.zst ./scratch" "what is left"
	imgstore info --json aged.img.zst >result
	assert_json result '.provenance | .workload == "profile" and .profile == "small" and .seed == 7
		and .files > 100 and .rmse.age < 0.01 and .fullness > 0.69 and (.mkfs | startswith("mkfs.ext4"))'
}

test_an_existing_output_needs_force() {
	need_fs ext4
	echo precious | tee aged.img state >/dev/null
	expect_error 1 'aged.img: already exists' age -o aged.img --size 64M
	expect_error 1 'state: already exists' age -o new.img --size 64M --state state
	expect_error 1 'are the same file' age -o new.img --size 64M --state ./new.img
	assert_eq "$(cat aged.img state)" $'precious\nprecious'
	age -o aged.img --size 64M --force >/dev/null
	check_fs aged.img
	assert_true "$(du -k aged.img | cut -f 1) < 16384" "the raw image is sparse"
}

test_a_device_in_use_or_with_a_file_system_is_refused() {
	need_fs ext4
	local loop
	loop=$(new_loop 64M)
	make_fs ext4 "$loop" -L home
	cp "$loop" before
	expect_error 1 'labelled "home".*--force' age --device "$loop"
	age --device "$loop" --dry-run --force >/dev/null
	cmp "$loop" before
	mkdir mnt
	mount "$loop" mnt
	expect_error 1 'mounted' age --device "$loop" --force
	umount mnt
	ln -s "$loop" link
	age --device link --force >/dev/null
	in_image "$loop" assert_fullness 0.7 0.01
}

test_a_directory_is_filled_to_the_fullness_of_its_file_system() {
	need_fs xfs
	truncate -s 300M fs.img
	make_fs xfs fs.img
	mkdir mnt
	mount fs.img mnt
	fallocate -l 100M mnt/ballast
	mkdir -m 777 mnt/tree
	expect_error 1 'no room for files' age --dir mnt/tree --fullness 30%
	cp -r "$FIXTURES/small" .
	as_user ager run --profile small --dir mnt/tree --fullness 80% --json >result
	assert_json result '(.fullness - 0.8 | fabs) < 0.01'
	umount mnt
	in_image fs.img assert_fullness 0.8 0.01
}

test_what_is_in_a_directory_is_left_alone() {
	mkdir -p tree/d0 tree/aged-1
	echo mine | tee tree/{1,2,3,d0/4,aged-1/5} >/dev/null
	truncate -s 1M tree/6
	find tree -mindepth 1 -printf '%P %s %b %T@\n' | sort >before
	expect_error 0 'tree is not empty.*aged-2' age --dir tree --size 32M --data final --json
	assert_json stdout ".target == \"$(realpath tree)/aged-2\" and .files == $(find tree/aged-2 -type f | wc -l)"
	find tree -mindepth 1 -name aged-2 -prune -o -printf '%P %s %b %T@\n' | sort | diff before -
	expect_error 1 'inside the directory' age --dir tree --size 32M --state tree/state
}

test_a_lack_of_inodes_or_space_is_foreseen() {
	need_fs ext4
	expect_error 1 'free inodes, and the run needs' age -o aged.img --size 128M --mkfs-options '-N 128'
	mkdir disk
	mount -t tmpfs -o size=8M tmpfs disk
	expect_error 1 'has 8 MiB free, and the run needs' age --dir disk --size 32M
	assert_eq "$(ls -A disk)$(find . -name 'aged*')" "" "what is left"
}

test_mkfs_makes_the_inodes_that_small_files_need() {
	need_fs ext4
	small_profile tiny
	printf '%s\n' 2 '0 1' '1000 3' >tiny/size_distribution.txt
	ager run -o aged.img --size 8M --fullness 90% --profile tiny --pace fast --json >result
	assert_json result '.files > 4096'
	in_image aged.img assert_fullness 0.9 0.01
}

test_a_ramdisk_that_memory_cannot_hold_is_refused() {
	need_fs ext4
	small_profile huge
	printf '%s\n' 1 '1073741824 1' >huge/size_distribution.txt
	expect_error 1 'would take about .* of memory' ager run -o aged.img --size 500T --data final --profile huge
}

test_a_missing_or_failing_mkfs_is_explained() {
	need_fs ext4
	expect_error 1 'mkfs.ext5: not found' age -o aged.img --size 64M --fs ext5
	expect_error 1 'mkfs.ext4.*invalid' age -o aged.img --size 64M --mkfs-options '-b 7'
	expect_error 1 'cannot mount with options nonsense' age -o aged.img --size 64M --mount-options nonsense
	[[ ! -e aged.img ]]
}

test_without_root_only_a_directory_or_a_dry_run_will_do() {
	expect_error 1 'needs root; run with sudo, or use --dir' as_user ager run -o aged.img --size 1G
	expect_status 0 as_user ager run --size 1G --dry-run
	assert_grep '^operations +[0-9,]+' stdout
	assert_eq "$(find . -name 'aged*')" "" "what is left"
}

test_mistakes_are_named() {
	expect_error 2 'name a target' ager run
	expect_error 2 'only one target' ager run -o x --dir .
	expect_error 2 'needs --size' ager run -o x
	expect_error 2 'takes no --size' ager run --device x --size 1G
	expect_error 2 'takes no --fs' ager run --dir . --fs xfs
	expect_error 2 'under 100%' ager run -o x --size 1G --fullness 1
	expect_error 2 'must be above 0' ager run -o x --size 1G --max-time 0
	expect_error 2 'goes with --workload profile' ager run -o x --size 1G --workload fsfb --pace fast
	expect_error 1 'did you mean agrawal' ager run -o x --size 1G --profile agarwal --dry-run
	expect_error 1 'too small for xfs' ager run -o x --size 64M --fs xfs --dry-run
	expect_error 1 'missing: cannot open the directory' ager run --dir missing
}

test_a_terminal_gets_a_progress_line_with_an_eta() {
	need_command script
	small_profile endless 0.000001
	script -qefc 'echo $$ >pid; exec ager run -o x --size 1G --profile endless --dry-run --max-time 2m' screen >/dev/null &
	wait_until grep -sq 'planning: .* ops.*ETA' screen
	kill -TERM "$(<pid)"
	expect_status 1 wait $!
}

run_tests "$@"
