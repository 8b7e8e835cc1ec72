#!/usr/bin/env bash
# No mount, loop device or temporary folder stays after a failure of the machine's making.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

set_up_once() {
	need_fs ext4
	mkdir tree
	echo contents >tree/file
	mkfs.ext4 -q -d tree real.img 8M
	imgstore save --quiet real.img a.zst
}

set_up() {
	mkdir tmp mnt
	export TMPDIR=$PWD/tmp
	cp "$FIXTURES"/{a.zst,real.img} .
}

nothing_holds() {
	[[ -z $(loops_under "$PWD") ]] && flock --nonblock a.zst true
}

assert_nothing_is_left() {
	assert_eq "$(find tmp -mindepth 1)$(find . -name '.agekit-*')" "" "what $1 left"
	assert_eq "$(findmnt -rno TARGET | grep "^$PWD/" || true)" "" "what $1 left mounted"
	wait_until nothing_holds
}

# assert_clean_at_every_limit COMMAND...: from 4 descriptors up to as many as it needs.
assert_clean_at_every_limit() {
	local limit status
	for ((limit = 4; limit < 100; limit++)); do
		status=0
		prlimit --nofile="$limit" timeout 60 "$@" >stdout 2>stderr || status=$?
		[[ $status != 0 ]] || break
		assert_eq "$status" 1 "with $limit descriptors and '$(<stderr)', the status of $*"
		assert_nothing_is_left "$* with $limit descriptors"
	done
	assert_eq "$status" 0 "with '$(<stderr)', the last status of $*"
	assert_true "$limit > 4" "the descriptors that $* needs"
}

test_a_mount_that_cannot_be_reported_is_undone() {
	local image
	set_up
	for image in a.zst real.img; do
		expect_error 1 'standard output: cannot write: No space' bash -c "imgstore mount $image mnt >/dev/full"
		assert_nothing_is_left "mounting $image"
	done
}

test_rollback_leaves_nothing_at_any_limit_of_open_files() {
	set_up
	cp real.img device
	assert_clean_at_every_limit rollback run --force --image a.zst --device device --mount mnt -o r.json -- true
	assert_equals_image device a.zst
}

test_nor_do_the_other_programs() {
	set_up
	assert_clean_at_every_limit imgstore save real.img b.zst
	assert_clean_at_every_limit imgstore restore a.zst b.img
	assert_clean_at_every_limit fragstat --files a.zst
	assert_clean_at_every_limit ager copy --force a.zst -o copy.img
	assert_clean_at_every_limit imgstore mount a.zst mnt
	cmp mnt/file "$FIXTURES/tree/file"
}

has_mounted_ext4() {
	[[ $(grep -c ' - ext4 ' "/proc/$1/mountinfo") -gt $(grep -c ' - ext4 ' /proc/self/mountinfo || true) ]]
}

test_a_killed_ager_leaves_no_mount_point() {
	local pid status=0
	set_up
	truncate -s 32M device
	ager run --workload drift --max-ops 1000000000 --force --device device &
	pid=$!
	wait_until has_mounted_ext4 "$pid"
	kill -KILL "$pid"
	wait "$pid" || status=$?
	assert_eq "$status" 137 "its status"
	assert_nothing_is_left "a killed ager"
	assert_eq "$(find /run/agekit -mindepth 1)" "" "what is in /run/agekit"
}

run_tests "$@"
