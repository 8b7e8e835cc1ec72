#!/usr/bin/env bash
# An image names the release of mkfs that made it, whichever is installed later.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

test_the_version_follows_the_image_through_a_resume_and_into_a_result() {
	local version device
	need_fs ext4
	need_command jq
	version=$(mkfs.ext4 -V 2>&1 | sed -n 1p)
	ager run -q --size 32M --fullness 30% --max-ops 100 --state state -o aged.zst >/dev/null
	mkdir upgraded
	# shellcheck disable=SC2016 # the script expands it
	printf '#!/bin/sh\n[ "$1" != -V ] || exec echo mke2fs 99.0\nexec %s "$@"\n' "$(command -v mkfs.ext4)" >upgraded/mkfs.ext4
	chmod +x upgraded/mkfs.ext4
	PATH=$PWD/upgraded:$PATH
	ager resume -q --max-ops 200 state >/dev/null
	ager copy -q aged.zst -o copy.zst >/dev/null
	zstd -qd aged.zst -o raw
	device=$(new_loop 32M)
	expect_status 0 rollback compare --image aged.zst --image copy.zst --image raw --device "$device" --repeat 1 --json -- true
	assert_eq "$(jq -c '[.images[].mkfs_version]' stdout)" "[\"$version\",\"mke2fs 99.0\",null]"
}

run_tests "$@"
