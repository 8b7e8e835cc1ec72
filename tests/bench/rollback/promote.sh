#!/usr/bin/env bash
# rollback promote, from its start to its exit, beside imgstore save. Needs 2 GiB of memory a GiB.
#
#   AGEKIT_BENCH_GIB    the size of the file system (2)
#   AGEKIT_BENCH_DISK   a folder on a disk for the new image, which is otherwise in memory too
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/dirtying.sh
source "$ROOT/tests/lib/dirtying.sh"

export SIZE=$((${AGEKIT_BENCH_GIB:-2} * 2 ** 30)) SEED=1
export BYTES=$((SIZE / 100))
readonly NEW=${AGEKIT_BENCH_DISK:-.}/promoted.$$.img.zst

forget_new() {
	rm -f "$NEW"
}

# The new image goes last, as for the other commands. A virtual machine may give memory that stays
# free back to its host, and then takes several times as long to fill it.
record_workload() {
	rollback apply --quiet --image image --device "$device" --scan >/dev/null
	rollback record --quiet --force --device "$device" -o dirty -- bash -ec files_workload >/dev/null
	assert_json dirty .complete
	forget_new
}

bench_one_percent_dirtied_in_files() {
	local promote save copy
	need_fs ext4
	need_command jq zstd
	trap forget_new EXIT
	make_files_image "$SIZE" aged.img
	device=$(attach_loop aged.img)
	imgstore save --quiet "$device" image >/dev/null
	promote=$(best_of 3 record_workload rollback promote --image image --device "$device" --dirty dirty -o "$NEW" --json)
	figure "per cent dirtied, per cent of the new image copied" \
		"$(jq -r '"\(.dirty_bytes / .saved.size * 1000 | round / 10)  \(.saved | .copied_bytes / .file_bytes * 100 | round)"' "$SCRATCH/timed")"
	assert_equals_image "$device" "$NEW"
	save=$(best_of 3 forget_new imgstore save "$device" "$NEW")
	copy=$(best_of 3 forget_new dd if=image of="$NEW" bs=2M conv=fsync)
	figure "seconds: imgstore save, rollback promote, a copy of the image" "$(printf '%.2f  %.2f  %.2f' "$save" "$promote" "$copy")"
	target "promote, times imgstore save" "$(calc "$promote / $save")" '<=' 0.2
}

run_benchmarks "$@"
