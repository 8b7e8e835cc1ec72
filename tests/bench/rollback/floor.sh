#!/usr/bin/env bash
# A rollback beside its floor, which is fio writing the same ranges, and beside a full restore.
# All is in memory. At 16 GiB the file system is that of 4 GiB, grown. It needs 11 GiB of memory, and
# 20 GiB to dirty half of 16 GiB, which only the scattered writes can.
#
#   AGEKIT_BENCH_DISK   a folder on a disk, for scratch space; images and ranges are kept there for next time
#   SHARES              of the device to dirty, in thousandths (1 10 100 500)
#   SETS                of ranges for each share, each from a run of the workload with its own seed (3)
#   ROLLBACKS           which kinds to time (raw cached uncached, and scratch if you name it); with none, it only prepares
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/dirtying.sh
source "$ROOT/tests/lib/dirtying.sh"

read -ra shares <<<"${SHARES:-1 10 100 500}"
read -ra kinds <<<"${ROLLBACKS-raw cached uncached}"
: "${SETS:=3}"

# make_image CONTENT GIB FOLDER
make_image() {
	mkdir -p "$3"
	[[ ! -e $3/image.zst ]] || return 0
	if (($2 == 4)); then
		"make_$1_image" 4G made
	else
		make_image "$1" 4 "${3%-*}-4"
		imgstore restore "${3%-*}-4/image.zst" made
		truncate -s "$2G" made
		e2fsck -fp made
		resize2fs made
	fi
	imgstore save made "$3/image.zst"
	rm made
}

# set_up CONTENT GIB: sets $kept, $stored, $raw and $device.
set_up() {
	kept=${AGEKIT_BENCH_DISK:-$FIXTURES}/$1-$2
	stored=$kept/image.zst raw=image.raw
	export SIZE=$(($2 * 2 ** 30))
	chmod 755 "$SCRATCH" .
	mkdir mnt
	make_image "$1" "$2" "$kept" >/dev/null 2>&1
	[[ -z ${AGEKIT_BENCH_DISK:-} ]] || { cp "$stored" . && stored=image.zst; }
	imgstore restore --quiet "$stored" "$raw" >/dev/null
	device=$(new_loop "$SIZE")
	imgstore restore --quiet "$raw" "$device" >/dev/null
}

# record_ranges WORKLOAD SHARE SEED LOG: what the workload dirties, as a log for fio to replay.
record_ranges() {
	BYTES=$((SIZE * $2 / 1000)) SEED=$3 \
		rollback record --quiet --force --device "$device" -o dirty -- bash -ec "$1_workload" >/dev/null
	rollback apply --quiet --image "$raw" --device "$device" --dirty dirty --dry-run |
		awk 'BEGIN { print "fio version 2 iolog\ntarget add\ntarget open" }
			{ for (at = 0; at < $2; at += 2 ^ 20)
				printf "target write %.0f %d\n", $1 + at, $2 - at < 2 ^ 20 ? $2 - at : 2 ^ 20 }
			END { print "target close" }' >log
	rollback apply --quiet --image "$raw" --device "$device" --dirty dirty >/dev/null
	mv log "$4"
}

# replay LOG DEPTH: prints the seconds that fio takes, without its start.
replay() {
	fio --name=replay --read_iolog="$1" --replay_redirect="$DEVICE" --replay_no_stall=1 --direct=1 \
		--ioengine=io_uring --iodepth="$2" --iodepth_batch_submit=$((($2 + 7) / 8)) \
		--iodepth_batch_complete_max="$2" --end_fsync=1 --output-format=json |
		jq '.jobs[0].write.runtime / 1000'
}
export -f replay

# floor_of LOG...: the mean time, at the depth that is best for the first.
floor_of() {
	local depth best log
	read -r best depth < <(for depth in 8 32 128; do echo "$(replay "$1" $depth) $depth"; done | sort -g)
	for log in "${@:2}"; do
		replay "$log" "$depth"
	done | awk -v sum="$best" '{ sum += $1 } END { print sum / (NR + 1) }'
}

# roll_back KIND IMAGE OPTION...: a run for each log, after which the device must equal the image.
roll_back() {
	rollback run --quiet --image "$2" --device "$device" --assume-restored --repeat "$(wc -l <logs)" --json \
		"${@:3}" -- bash -c 'replay "$(sed -n "${ROLLBACK_RUN}p" logs)" 32 >/dev/null' >"$1.json" 2>warnings || fail "$(<warnings)"
	assert_json "$1.json" 'all(.runs[]; .complete)'
	imgstore verify --quiet "$2" "$device" >/dev/null
}

# time_both KIND IMAGE OPTION...: the machine drifts, so a full restore is timed before and after.
time_both() {
	local before
	before=$(seconds_of imgstore restore --force "$2" "$device")
	roll_back "$@"
	full[$1]=$(calc "($before + $(seconds_of imgstore restore --force "$2" "$device")) / 2")
	figure "$1: a full restore, seconds" "$(printf %.2f "${full[$1]}")"
}

# mean_of KIND INDEX KEY: over the runs of one share.
mean_of() {
	jq "[.runs[$2 * $SETS:($2 + 1) * $SETS][].$3] | add / length" "$1.json"
}

report_share() {
	local kind seconds limit floor=${floors[$1]}
	figure "$(calc "${shares[$1]} / 10")%: MiB dirtied, ranges, the floor in seconds" "$(printf '%.0f  %.0f  %.3f' \
		"$(calc "$(mean_of "${kinds[0]}" "$1" dirty_bytes) / 2 ^ 20")" "$(mean_of "${kinds[0]}" "$1" dirty_extents)" "$floor")"
	for kind in "${kinds[@]}"; do
		seconds=$(mean_of "$kind" "$1" rollback_seconds)
		limit=$(calc "1.5 * $floor + 0.02")
		[[ $kind != uncached ]] || limit=$(calc "4 * $floor < ${full[$kind]} ? 4 * $floor : ${full[$kind]}")
		target "  $kind: seconds, rewriting $(printf %.2f "$(calc "$(mean_of "$kind" "$1" restored_bytes) / \
			$(mean_of "$kind" "$1" dirty_bytes)")") times as much" "$seconds" '<=' "$limit"
		target "  $kind: times a full restore" "$(calc "$seconds / ${full[$kind]}")" '<=' 1.1
	done
}

# measure WORKLOAD GIB
measure() {
	local share seed log kind index floors=() content=files
	local -A full
	need_fs ext4
	need_command fio jq
	[[ $2 == 4 || $1 == scattered* || ${shares[-1]} -le 100 ]] || unset 'shares[-1]'
	[[ $1 != pgbench ]] || { need_command pgbench pg_config && content=pgbench; }
	set_up $content "$2"
	export DEVICE=$device
	for share in "${shares[@]}"; do
		for ((seed = 1; seed <= SETS; seed++)); do
			log=$kept/$1-$share-$seed.log
			[[ -e $log ]] || record_ranges "$1" "$share" $seed "$log"
			echo "$log" >>logs
		done
	done
	((${#kinds[@]})) || return 0
	for index in "${!shares[@]}"; do
		mapfile -t -s $((index * SETS)) -n "$SETS" group <logs
		floors+=("$(floor_of "${group[@]}")")
	done
	for kind in "${kinds[@]}"; do
		case $kind in
		raw) time_both raw "$raw" ;;
		cached)
			rm -f image.raw
			time_both cached "$stored" --cache "$SIZE"
			;;
		scratch) time_both scratch "$stored" --scratch "$kept" ;;
		uncached) time_both uncached "$stored" --cache 0 ;;
		esac
	done
	[[ ! -e cached.json ]] || figure "filling the cache: MiB, seconds" \
		"$(jq -r '.cache | "\(.bytes / 1048576 | round)  \(.fill_seconds * 100 | round / 100)"' cached.json)"
	for index in "${!shares[@]}"; do
		report_share "$index"
	done
}

for gib in 4 16; do
	for workload in scattered_4k scattered_8k files pgbench; do
		eval "bench_${workload}_on_${gib}_gib() { measure $workload $gib; }"
	done
done

run_benchmarks "$@"
