#!/usr/bin/env bash
# Benchmarks that go through a server: one that is running already, and one that --prepare starts.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	need_command jq
	make_aged_pair
}

# Starts a service that runs each line that it is sent; `ask LINE` waits for it. It ends with the test.
set_up() {
	image=$FIXTURES/aged.zst
	device=$(restored_loop "$image")
	run=(rollback run --image "$image" --device "$device" --mount mnt)
	mkdir mnt
	mkfifo requests replies
	bash -c 'while read -r line; do eval "$line"; echo >"$0/replies"; done' "$PWD" <requests &
	service=$!
	exec 8>requests
}

ask() {
	echo "$1" >requests
	read -r <replies
}
export -f ask

assert_unmounted() {
	! mountpoint -q mnt || fail "the mount is left"
}

test_a_running_service_sees_the_mount_only_if_it_is_shared() {
	set_up
	expect_error 0 'nothing through the mount.*--share-mount' "${run[@]}" --conclude 'ls mnt' -- bash -c 'ask "touch mnt/beneath"'
	rm mnt/beneath
	expect_error 0 'read nothing from the device.*--share-mount' "${run[@]}" -- bash -c 'test -d mnt && ask true'
	expect_status 0 rollback compare --image "$FIXTURES/fresh.zst" --image "$image" --device "$device" --mount mnt --share-mount \
		--repeat 2 --json -- bash -ec 'ask "head -c 1M /dev/urandom >>mnt/served"; test "$(stat -c %s mnt/served)" = 1048576'
	assert_json stdout '.warnings == [] and all(.images[].runs[]; .complete and .dirty_bytes > 1048576)'
	assert_eq "$(ls mnt)" ""
	assert_unmounted
	assert_equals_image "$device" "$FIXTURES/$(jq -r .device_holds stdout).zst"
}

test_a_service_that_keeps_the_mount_is_named_and_left_alive() {
	set_up
	expect_error 1 "process $service \\(bash\\) is still using it.*NOT rolled back" "${run[@]}" --share-mount -- bash -c 'ask "exec 7>mnt/held"'
	ask 'exec 7>&-'
	assert_unmounted
	expect_status 0 "${run[@]}" --share-mount -- true
	assert_equals_image "$device" "$image"
}

test_a_shared_mount_does_not_outlast_sigkill_or_block_the_next_run() {
	local victim
	set_up
	"${run[@]}" --share-mount -- sh -c 'echo "$ROLLBACK_METRICS" >mnt/x; cp mnt/x ready; exec sleep 600' &
	wait_until test -s ready
	kill -KILL $!
	expect_status 137 wait $!
	wait_until test ! -e "$(dirname "$(<ready)")"
	assert_unmounted
	# With the keeper too, as when a whole cgroup is killed.
	TMPDIR=$PWD "${run[@]}" --share-mount -- sh -c 'echo $PPID >keeper; exec sleep 600' &
	victim=$!
	wait_until test -s keeper
	kill -STOP $victim
	kill -KILL "$(<keeper)" $victim
	expect_status 137 wait $victim
	mountpoint -q mnt || fail "there is nothing to clear away"
	expect_status 0 "${run[@]}" -- touch mnt/x
	assert_unmounted
	assert_equals_image "$device" "$image"
}

test_somebody_elses_mount_is_neither_hidden_nor_cleared_away() {
	set_up
	mount "$device" mnt
	expect_error 1 'mnt: is a mount point already' "${run[@]}" --share-mount -- true
	expect_error 1 'is mounted' "${run[@]}" -- true
	mountpoint -q mnt || fail "it was unmounted"
}

# The manual's own lines, on two small images.
test_postgresql_runs_as_the_manual_says() {
	local label
	need_command pg_ctlcluster runuser
	for label in fresh aged; do
		truncate -s 192M $label.img
		make_fs ext4 $label.img
		imgstore save --quiet $label.img $label.img.zst >/dev/null
	done
	device=$(new_loop 192M)
	awk '/^```/ { on = !on && here && $0 == "```sh"; next } !on && /^#/ { here = /PostgreSQL/ } on' "$ROOT/docs/compare.md" |
		sed 's/--repeat 10/--repeat 1/; s/--scale 10/--scale 1/; s/--time 30/--transactions 50/' >page.sh
	assert_grep "listen_addresses=[\"' ]" page.sh
	DEV=$device bash -eux page.sh >stdout
	assert_json pgbench.json '.images[].runs[] | .complete and .strays == 0 and .metrics.tps > 0 and .metrics["device.flushes"] > 0'
	assert_json pgbench.json ".images[1].ratios.tps.value > 0 and .warnings == []"
	assert_grep "^tps = $(jq '.images[0].runs[0].metrics.tps | floor' pgbench.json)\\." stdout
	assert_equals_image "$device" "$(jq -r .device_holds pgbench.json).img.zst"
}

run_tests "$@"
