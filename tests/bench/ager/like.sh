#!/usr/bin/env bash
# ager run --like: how close, how fast, and whether a twin behaves like its original.
# AGEKIT_LONG=1 adds the twin of 1 TiB. TYPES, WORKLOADS and SEEDS narrow the test of behaviour.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/like.sh
source "$ROOT/tests/lib/like.sh"

median() {
	sort -g | awk '{ values[NR] = $1 } END { print values[int((NR + 1) / 2)] }'
}

# twin_of NAME TYPE GIB [OPTION...]
twin_of() {
	local seconds limit=2
	[[ $2 != xfs ]] || limit=3
	seconds=$(seconds_of ager run --like "$REAL_DISKS/$1" --fs "$2" --size "$3G" -o twin.img --force "${@:4}")
	histogram_of_text "$REAL_DISKS/$1" >wanted
	histogram_of twin.img >got
	target "${1%.*} as $3 GiB of $2: % of the free bytes misplaced" "$(calc "100 * $(misplaced_between wanted got)")" '<=' "$limit"
	target "  % off the count of free extents" "$(calc "100 * $(count_error_between wanted got)")" '<=' 10
	target "  seconds for each GiB" "$(calc "$seconds / $3")" '<=' 1
}

bench_real_disks() {
	local type
	need_real_disks
	for type in ext4 xfs; do
		need_fs "$type"
		twin_of home-6g.e2freefrag "$type" 6
		twin_of backup-49t.e2freefrag "$type" 16
		twin_of node-80g.freesp "$type" 8 --fullness 51%
	done
}

# extents_of_new_file IMAGE BYTES: of a file that is written there. The image is used up.
extents_of_new_file() {
	mkdir -p mounted
	mount "$1" mounted
	dd if=/dev/zero of=mounted/new bs=1M count="$2" iflag=count_bytes conv=fsync status=none
	filefrag mounted/new | awk '{ print $2 }'
	umount mounted
	rm "$1"
}

# behaviour_of TYPE WORKLOAD [OPTION...]
behaviour_of() {
	local seed bytes original twin factor
	for seed in ${SEEDS:-1 2 3 4 5}; do
		ager run --fs "$1" --workload "$2" --seed "$seed" -o original.img --quiet "${@:3}" >/dev/null 2>&1
		fragstat --json original.img >original.json
		ager run --like original.json --seed "$seed" -o twin.img --quiet >/dev/null
		histogram_of original.img >wanted
		histogram_of twin.img >got
		bytes=$(jq '.free.bytes / 3 | floor' original.json)
		original=$(extents_of_new_file original.img "$bytes")
		twin=$(extents_of_new_file twin.img "$bytes")
		echo "$(calc "$twin / $original") $twin/$original $(misplaced_between wanted got)"
	done >seeds
	factor=$(awk '{ print $1 < 1 ? 1 / $1 : $1 }' seeds | median)
	target "$1, $2: a new file's extents differ by a factor of" "$factor" '<=' 1.5
	figure "  twin/original: $(cut -d ' ' -f 2 seeds | xargs)" ""
	figure "  the most that a twin misplaced" "$(calc "100 * $(cut -d ' ' -f 3 seeds | sort -g | tail -n 1)")" %
}

bench_behaviour() {
	local type workload
	need_command jq filefrag
	for type in ${TYPES:-ext4 xfs}; do
		need_fs "$type"
		for workload in ${WORKLOADS:-profile fsfb drift}; do
			case $workload in
			profile) behaviour_of "$type" profile --size 1G --pace fast ;;
			fsfb) behaviour_of "$type" fsfb --size 512M --rounds 20 ;;
			drift) behaviour_of "$type" drift --size 512M --max-ops 40000 --force ;;
			esac
		done
	done
}

# in_use_kib: of the machine's memory, what cannot be reclaimed. A ramdisk counts; caches do not.
in_use_kib() {
	awk '{ kib[$1] = $2 } END { print kib["MemTotal:"] - kib["MemAvailable:"] }' /proc/meminfo
}

bench_one_tebibyte() {
	local pid before peak=0 now
	[[ -n ${AGEKIT_LONG:-} ]] || skip "needs AGEKIT_LONG=1"
	need_real_disks
	need_fs ext4
	need_command jq
	before=$(in_use_kib)
	{
		TIMEFORMAT='%R %U %S'
		time ager run --like "$REAL_DISKS/backup-49t.e2freefrag" --size 1T --data hollow -o twin.img.zst --json >result 2>log
	} 2>seconds &
	pid=$!
	while kill -0 "$pid" 2>/dev/null; do
		now=$(in_use_kib)
		((now <= peak)) || peak=$now
		sleep 0.5
	done
	wait "$pid" || fail "$(<log)"
	target "1 TiB of ext4 like backup-49t, hollow: minutes" "$(awk '{ print $1 / 60 }' seconds)" '<' 20
	figure "  of the processor" "$(awk '{ printf "%.1f", ($2 + $3) / 60 }' seconds)" minutes
	target "  GiB of memory, the ramdisk included" "$(calc "($peak - $before) / 2 ^ 20")" '<' 12
	target "  % of the free bytes misplaced" "$(jq '100 * .like.misplaced' result)" '<=' 2
	figure "  $(jq -r '"\(.files) files and \(.like.extents) free extents; the image has"' result)" "$(($(size_of twin.img.zst) >> 20))" MiB
}

run_benchmarks "$@"
