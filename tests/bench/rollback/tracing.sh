#!/usr/bin/env bash
# What each tracer costs the benchmark. A machine drifts by more than that, so the runs are short,
# and each round has every way of tracing, in a shuffled order.
#
#   ROUNDS                how many there are
#   AGEKIT_BENCH_ROUNDS   a folder that keeps them, so that several sittings add up
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

export REQUEST_COST=$BUILD/tests/bench/rollback/request_cost

# under WAY COMMAND...: WAY is none, a tracer, bpf-by-perf, or blktrace-of-all a write's events.
under() {
	local record=(rollback record --quiet --force --device "$device" -o dirty --tracer "${1%%-*}" --)
	case $1 in
	none) "${@:2}" && return ;;
	bpf-by-perf) unshare --mount sh -c 'mount --bind /dev/null /proc/cmdline && exec "$@"' - "${record[@]}" "${@:2}" ;;
	blktrace-of-all) "${record[@]}" sh -c 'echo write >$0 && exec "$@"' "/sys/block/${device#/dev/}/trace/act_mask" "${@:2}" ;;
	*) "${record[@]}" "${@:2}" ;;
	esac >/dev/null
	assert_grep '"complete": ?true' dirty
}

# Sets $ways to those that this kernel has.
find_ways() {
	local way
	ways=(none)
	for way in bpf blktrace tracefs; do
		! rollback record --force --device "$device" -o dirty --tracer $way -- true &>/dev/null || ways+=("$way")
	done
	if [[ ${ways[1]} == bpf && $(uname -r) != [56].* ]] && grep -qE 'preempt=(none|voluntary)' /proc/cmdline; then
		ways+=(bpf-by-perf)
	fi
}

# play NAME ROUNDS FUNCTION: which gets a way, and prints a line of figures.
play() {
	local round way
	rounds=${AGEKIT_BENCH_ROUNDS:-$PWD}/$1
	for ((round = 0; round < ${ROUNDS:-$2}; round++)); do
		for way in $(shuf -e "${ways[@]}"); do
			"$3" "$way" >>"$rounds.$way"
		done
	done
}

# difference WAY COLUMN: prints the rounds, the untraced mean, and the mean difference with its standard error.
difference() {
	paste "$rounds.none" "$rounds.$1" | awk -v column="$2" '
		{ plain += $column; step = $(NF / 2 + column) - $column; sum += step; squares += step ^ 2 }
		END { printf "%d %.0f %.0f %.0f\n", NR, plain / NR, sum / NR,
			(NR > 1 ? sqrt((squares / NR - (sum / NR) ^ 2) / (NR - 1)) : 0) }'
}

iops() {
	under "$1" "${job[@]}" --rw=randwrite --bs=4k --time_based --runtime=500ms --randrepeat=0 \
		--output-format=json --output=fio.json >/dev/null
	jq '.jobs[0].write.iops' fio.json
}

# slowdown_of NAME LIMIT FIO-COMMAND...
slowdown_of() {
	local job=("${@:3}") way count plain step error
	play "$1" 40 iops
	for way in "${ways[@]:1}"; do
		read -r count plain step error < <(difference "$way" 1)
		[[ $way != "${ways[1]}" ]] || figure "$1: IOPS untraced, over $count rounds" "$plain"
		target "slowdown by $way in %, with a standard error of $(printf %.1f "$(calc "100 * $error / $plain")")" \
			"$(calc "-100 * $step / $plain")" '<' "$2"
	done
}

prepare() {
	need_tracefs
	device=$(new_loop "$1")
	scribble "$device"
	find_ways
}

# direct_writes DEPTH LIMIT
direct_writes() {
	need_command fio jq
	prepare 256M
	slowdown_of "depth-$1" "$2" fio --name=w --filename="$device" --ioengine=libaio --direct=1 --iodepth="$1"
}

bench_depth_1() {
	direct_writes 1 3
}

bench_depth_32() {
	direct_writes 32 5
}

bench_file() {
	need_fs ext4
	need_command fio jq
	prepare 256M
	make_fs ext4 "$device"
	mkdir mnt
	slowdown_of file 5 bash -ec 'mount "$0" mnt; "$@"; umount mnt' "$device" \
		fio --name=w --directory=mnt --size=128M --fsync=256
}

request_costs() {
	under "$1" sh -c 'for kind; do taskset 1 "$REQUEST_COST" $0 $kind; done >costs' "$device" "${kinds[@]}"
	paste -s costs
}

# show_costs WHAT COLUMN
show_costs() {
	local way count plain step error
	for way in "${ways[@]:1}"; do
		read -r count plain step error < <(difference "$way" "$2")
		[[ $way != "${ways[1]}" ]] || figure "$1: untraced, over $count rounds" "$plain" ns
		figure "added by $way" "$step" "ns, with a standard error of $error"
	done
}

bench_requests() {
	local kinds=('write 1' 'write 32')
	prepare 256M
	play requests 16 request_costs
	show_costs "depth 1, to submit a write" 1
	show_costs "depth 1, in all" 2
	show_costs "depth 32, to submit a write" 3
	show_costs "depth 32, in all" 4
}

bench_guest_loop() {
	local kinds=('write 4' 'read 4')
	need_guest guest_loop
	prepare 32M
	ways+=(blktrace-of-all)
	play loop 4 request_costs
	show_costs "a write" 2
	show_costs "a read" 4
}

# Here every tracer also watches for passthrough commands.
bench_guest_nvme() {
	local kinds=('write 4') ways=(none bpf blktrace tracefs)
	need_guest guest_nvme
	load_nvme Y
	device=$(nvme_disk oneport)
	play nvme 5 request_costs
	show_costs "a write" 2
}

run_benchmarks "$@"
