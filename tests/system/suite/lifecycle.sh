#!/usr/bin/env bash
# Age, store, restore, benchmark, roll back and measure.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/suite.sh
source "$ROOT/tests/lib/suite.sh"

test_a_geriatrix_profile_goes_through_the_lifecycle_with_fio() {
	need_fs ext4
	need_command fio zstd
	need_geriatrix_profiles
	local loop
	loop=$(new_loop 1G)
	ager run --profile "$SHARED/geriatrix-profiles/wang_os" --size 1G --fullness 80% -o aged.img.zst
	imgstore restore aged.img.zst "$loop"
	fragstat "$loop"
	rollback run --image aged.img.zst --device "$loop" --mount mnt --repeat 3 -- \
		fio --name=w --directory=mnt --rw=randwrite --size=32M >output 2>&1
	assert_eq "$(grep -c 'WRITE: bw=' output)" 3 "the number of fio runs"
	check_fs "$loop"
	assert_equals_image "$loop" aged.img.zst
}

test_xfs_with_data_goes_through_the_lifecycle() {
	run_lifecycle xfs 320M --profile wang-os --pace fast --data final
}

test_btrfs_with_data_goes_through_the_lifecycle() {
	run_lifecycle btrfs 320M --profile wang-os --pace fast --data final --fullness 50%
}

test_the_demo_proves_its_rollback_and_leaves_nothing() {
	need_fs ext4
	need_command fio zstd
	mkdir tmp
	TMPDIR=$PWD/tmp AGEKIT_BUILD=$BUILD expect_status 0 "$ROOT/scripts/demo.sh"
	assert_grep 'WRITE: bw=' stdout
	assert_grep 'byte-identical' stdout
	tr '\n' ' ' <stdout >unwrapped
	assert_grep 'fio.write.bytes_per_second: [^(]*aged[^(]* fresh[^(]*\(ratio' unwrapped
	assert_eq "$(ls -A tmp)" "" "what the demo left"
}

run_tests "$@"
