#!/usr/bin/env bash
# A rollback beside its floor, which is fio writing the same ranges, and beside a full restore.
# At 4 GiB all is in memory, and needs 11 GiB. At 16 GiB all is on a disk, and needs 55 GiB there.
#
#   AGEKIT_BENCH_DISK   a folder on that disk, where images and ranges are kept for the next time
#   SHARES              of the device to dirty, in thousandths (1 10 100 500)
#   SETS                of ranges for each share, each from a run of the workload with its own seed (3)
#   ROLLBACKS           which kinds to time (raw cached uncached); with none, it only prepares
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/dirtying.sh
source "$ROOT/tests/lib/dirtying.sh"

read -ra shares <<<"${SHARES:-1 10 100 500}"
read -ra kinds <<<"${ROLLBACKS-raw cached uncached}"
: "${SETS:=3}"

# set_up CONTENT GIB: sets $kept, $stored, $raw, $device and $cache.
set_up() {
	kept=${AGEKIT_BENCH_DISK:-$FIXTURES}/$1-$2
	stored=$kept/image.zst raw=$kept/image.raw
	export SIZE=$(($2 * 2 ** 30))
	chmod 755 "$SCRATCH" .
	mkdir -p "$kept" mnt
	if [[ ! -e $raw ]]; then
		"make_$1_image" "$2G" "$kept/made" >/dev/null 2>&1
		imgstore save --quiet --force "$kept/made" "$stored" >/dev/null
		rm "$kept/made"
		imgstore restore --quiet "$stored" "$raw" >/dev/null
	fi
	if (($2 > 4)); then
		# Without a name, it goes when the loop device does, and that when this shell ends.
		truncate -s "$SIZE" "$kept/device"
		device=$(attach_loop "$kept/device" --direct-io=on)
		exec {holder}<"$device"
		losetup --detach "$device"
		rm "$kept/device"
		: "$holder"
		cache=(--scratch "$kept" --cache "$SIZE")
	else
		device=$(new_loop "$SIZE")
		cache=(--cache "$SIZE")
		[[ -z ${AGEKIT_BENCH_DISK:-} ]] || { cp "$stored" "$raw" . && stored=image.zst raw=image.raw; }
	fi
	imgstore restore --quiet "$stored" "$device" >/dev/null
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
	((SIZE > 2 ** 32)) || imgstore verify --quiet "$2" "$device" >/dev/null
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
	(($2 <= 4)) || [[ -n ${AGEKIT_BENCH_DISK:-} ]] || skip "$2 GiB need AGEKIT_BENCH_DISK"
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
	full[raw]=$(seconds_of imgstore restore --force "$raw" "$device")
	full[cached]=$(seconds_of imgstore restore "$stored" "$device")
	full[uncached]=${full[cached]}
	figure "a full restore from the raw image and the stored one, seconds" \
		"$(printf '%.2f  %.2f' "${full[raw]}" "${full[cached]}")"
	for kind in "${kinds[@]}"; do
		case $kind in
		raw) roll_back raw "$raw" ;;
		cached)
			rm -f image.raw
			roll_back cached "$stored" "${cache[@]}"
			;;
		uncached) roll_back uncached "$stored" --cache 0 ;;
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
