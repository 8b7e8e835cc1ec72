#!/usr/bin/env bash
# The bpf tracer where the kernel may skip its program.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	make_guest_fixtures
	modprobe zram
	echo 16M >/sys/block/zram0/disksize
}

# From Linux 7.0 on, a writer can be preempted inside a program on a raw tracepoint.
test_writers_that_preempt_each_other_are_no_reason_to_scan() {
	set_up /dev/zram0
	assert_traced bpf -- "$BUILD/tests/system/rollback/jostle" /dev/zram0 1000
}

# The command line misleads rollback into using the raw tracepoint all the same.
test_a_kernel_that_skips_the_program_causes_a_scan() {
	local version
	version=$(uname -r)
	set_up /dev/zram0
	echo preempt=none >cmdline
	mount --bind cmdline /proc/cmdline
	trap 'umount /proc/cmdline' EXIT
	if ((${version%%.*} < 7)); then
		assert_traced bpf -- "$BUILD/tests/system/rollback/jostle" /dev/zram0 100
	else
		assert_scanned 'the kernel skipped the BPF program' -- "$BUILD/tests/system/rollback/jostle" /dev/zram0 1500
	fi
}

run_tests "$@"
