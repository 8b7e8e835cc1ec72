#!/usr/bin/env bash
# The bpf tracer: its bitmap is exact, it has limits, and where it cannot work another takes over.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

export HELPERS=$BUILD/tests/system/rollback

set_up() {
	need_bpf
	device=$(random_pair 16M)
	run=(rollback run --image image --device "$device" --assume-restored --json)
}

# assert_falls_back REASON [COMMAND-PREFIX...]
assert_falls_back() {
	expect_error 0 "cannot use bpf: .*$1" "${@:2}" "${run[@]}" -- bash -c 'poke $ROLLBACK_DEVICE 4096 4096'
	assert_json stdout '.runs[0] | .complete and .dirty_bytes == 4096 and (.tracer | IN("blktrace", "tracefs"))'
	assert_same "$device" image
	expect_error 1 "cannot use bpf: .*$1" "${@:2}" "${run[@]}" --tracer bpf -- true
}

# fio's own log is the judge. Its writes are of whole blocks or not, and shorter than a word or longer.
test_the_ranges_are_those_that_fio_wrote_on_a_partition_at_an_odd_sector() {
	local disk common=(--rw=randwrite --direct=1 --norandommap --number_ios=150)
	need_bpf
	need_command fio
	disk=$(new_loop 2G --partscan)
	set_partition "$disk" 1 2049 4000001
	rollback record --device "${disk}p1" --tracer bpf -o dirty -- fio --filename="${disk}p1" "${common[@]}" \
		--name=blocks --bsrange=4k-600k --blockalign=4k --write_iolog=blocks.log \
		--name=sectors --bsrange=512-9k --blockalign=512 --write_iolog=sectors.log
	assert_json dirty '.complete and .tracer == "bpf" and .dirty_extents > 250'
	awk '$(NF - 2) == "write" { print $(NF - 1), $NF }' ./*.log | sort -n | awk '
		NR > 1 && $1 > end { printf "[%.0f,%.0f]\n", start, end - start }
		NR == 1 || $1 > end { start = $1 }
		$1 + $2 > end { end = $1 + $2 }
		END { printf "[%.0f,%.0f]\n", start, end - start }' >expected
	jq -c '.ranges[]' dirty | diff expected -
}

test_the_longest_write_of_the_bitmap_and_the_shortest_of_the_ring_are_exact() {
	set_up
	rollback record --device "$device" --tracer bpf -o dirty -- bash -ec '
		blkdiscard -f -o 252K -l 4096K $0; blkdiscard -f -o 5M -l 4100K $0; blkdiscard -f -o 12M -l 4M $0' "$device"
	assert_json dirty '.complete and .ranges == [[258048, 4194304], [5242880, 4198400], [12582912, 4194304]]'
	expect_status 0 rollback apply --image image --device "$device" --dirty dirty --json
	assert_json stdout '.tracer == "bpf" and .scanned == false and .restored_bytes == .dirty_bytes'
	assert_same "$device" image
}

test_a_run_has_neither_the_marks_of_the_last_nor_those_of_another_device() {
	set_up
	expect_status 0 "${run[@]}" --repeat 3 -- bash -ec '
		poke $ROLLBACK_DEVICE $((ROLLBACK_RUN % 2 * 8192)) 4096; poke $0 65536 4096' "$(new_loop 1M)"
	assert_json stdout '[.runs[] | select(.tracer == "bpf" and .complete) | .dirty_bytes] == [4096, 4096, 4096]'
	assert_same "$device" image
}

test_a_hidden_write_ends_in_a_scan_and_later_runs_use_another_tracer() {
	set_up
	expect_error 0 'bpf fell short; using (blktrace|tracefs)' "${run[@]}" --repeat 2 -- bash -c '
		poke $ROLLBACK_DEVICE 0 4096; "$HELPERS/blind_bpf" 1; poke $ROLLBACK_DEVICE 5001216 4096'
	assert_grep '8 sectors changed, and the kernel counted 16' stderr
	assert_json stdout '[.runs[] | .tracer == "bpf", .complete] == [true, false, false, true]'
	assert_same "$device" image
}

test_writes_of_whole_blocks_need_no_buffer() {
	set_up
	expect_status 0 sh -c 'export ROLLBACK_PID=$$; exec "$@"' - "${run[@]}" --tracer bpf --buffer-size 4K -- sh -c '
		kill -STOP $ROLLBACK_PID
		dd if=/dev/zero of=$ROLLBACK_DEVICE bs=4k count=4000 oflag=direct
		kill -CONT $ROLLBACK_PID'
	assert_json stdout '.runs[0] | .complete and .dirty_bytes == 4000 * 4096'
	assert_same "$device" image
}

test_a_device_of_8_tib_is_traced_to_its_end_and_a_larger_one_by_another() {
	local last=$((8 * 2 ** 40 - 4096))
	need_bpf
	device=$(new_loop 8T)
	rollback record --device "$device" -o dirty -- bash -c 'poke $0 $1 4096' "$device" $last
	assert_json dirty ".tracer == \"bpf\" and .complete and .ranges == [[$last, 4096]]"
	device=$(new_loop 9T)
	expect_error 0 'cannot use bpf: .*at most 8 TiB' rollback record --device "$device" -o larger -- \
		bash -c 'poke $0 $1 8192' "$device" $last
	assert_json larger ".tracer != \"bpf\" and .complete and .ranges == [[$last, 8192]]"
}

test_without_btf_another_tracer_is_taken() {
	set_up
	mount -t tmpfs tmpfs /sys/kernel/btf
	trap 'umount /sys/kernel/btf' EXIT
	assert_falls_back 'has no BTF'
}

test_where_bpf_is_forbidden_another_tracer_is_taken() {
	set_up
	assert_falls_back 'does not allow BPF' "$HELPERS/forbid_bpf"
}

test_a_build_without_it_takes_another_tracer() {
	set_up
	run[0]=$HELPERS/without_bpf
	assert_falls_back 'needs clang and libbpf 1.0'
}

lacks_bpf() {
	! "$HELPERS/has_bpf" "$@"
}

test_sigkill_leaves_nothing_in_the_kernel() {
	local kind id
	set_up
	"${run[@]}" --tracer bpf -- sh -c 'touch started; sleep 600' &
	wait_until test -e started
	sed -nE 's/^(prog|map|link)_id:\s*/\1 /p' /proc/$!/fdinfo/* | sort -u >objects
	assert_eq "$(cut -d' ' -f1 objects | uniq | xargs)" "link map prog"
	while read -r kind id; do "$HELPERS/has_bpf" "$kind" "$id"; done <objects
	kill -KILL $!
	expect_status 137 wait $!
	while read -r kind id; do wait_until lacks_bpf "$kind" "$id"; done <objects
}

run_tests "$@"
