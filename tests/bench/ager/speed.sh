#!/usr/bin/env bash
# ager's speed and memory. With GERIATRIX set to the path of its program, beside that too.
# AGEKIT_LONG=1 adds Douceur's profile at 50 GB, which takes minutes.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

# fresh TYPE [MKFS-OPTION...]: 1 GiB at mnt, mounted as ager mounts its own.
fresh() {
	local options=(-o commit=300)
	need_fs "$1"
	! mountpoint -q mnt || umount mnt
	mkdir -p mnt
	rm -f fs.img
	truncate -s 1G fs.img
	make_fs "$1" fs.img "${@:2}"
	[[ $1 != btrfs ]] || options+=(-o nodiscard)
	[[ $1 != xfs ]] || options=()
	mount "${options[@]}" fs.img mnt
}

EXT4=(ext4 -m0 -E 'lazy_itable_init=0,lazy_journal_init=0')

# race OPS THREADS FULLNESS TYPE [MKFS-OPTION...]: ager, with its planning and the final walk, against
# the loop alone. Taking turns spreads any drift over both. Leaves the times in ours and bare.
race() {
	rm -f bare ours
	for _ in 1 2 3; do
		fresh "${@:4}"
		"$BUILD/tests/bench/ager/bare_loop" mnt "$2" "$1" "$3" >>bare
		fresh "${@:4}"
		seconds_of ager run --dir mnt --threads "$2" --max-ops "$1" --fullness "$3" --force --json --quiet >>ours
	done
	assert_json "$SCRATCH/timed" ".ops == $(awk 'END { print $2 }' bare)"
}

against_a_bare_loop() {
	local threads
	for threads in 1 2; do
		race 60000 "$threads" 70% "$@"
		figure "$1, $threads thread(s): bare loop" "$(shortest bare)" s
		figure "ager" "$(shortest ours)" s
		target "ager / bare loop" "$(calc "$(shortest ours) / $(shortest bare)")" '<=' 1.2
	done
}

bench_against_a_bare_loop() {
	against_a_bare_loop "${EXT4[@]}"
	against_a_bare_loop xfs
}

# At 80% of 1 GiB, ager formats Btrfs with --mixed.
bench_btrfs() {
	local fullness ext4 options ops=40000
	for fullness in 50% 80%; do
		race "$ops" 1 "$fullness" "${EXT4[@]}"
		ext4=$(shortest ours)
		options=()
		[[ $fullness == 50% ]] || options=(--mixed)
		race "$ops" 1 "$fullness" btrfs "${options[@]}"
		figure "$fullness full: ager on ext4" "$(calc "$ext4 / $ops * 1e6")" us/op
		figure "a bare loop on Btrfs" "$(calc "$(shortest bare) / $ops * 1e6")" us/op
		figure "ager on Btrfs" "$(calc "$(shortest ours) / $ops * 1e6")" us/op
		target "over the slower of 3 times ext4 and 1.2 times the loop" \
			"$(calc "$(shortest ours) / (3 * $ext4 > 1.2 * $(shortest bare) ? 3 * $ext4 : 1.2 * $(shortest bare))")" '<=' 1
	done
}

bench_against_geriatrix() {
	[[ -x ${GERIATRIX:-} ]] || skip "needs GERIATRIX, the path of its program"
	need_geriatrix_profiles
	local profile=$SHARED/geriatrix-profiles/agrawal theirs ops pace ours
	fresh "${EXT4[@]}"
	theirs=$(seconds_of "$GERIATRIX" -n $((1 << 30)) -u 0.7 -r 42 -m mnt -a "$profile/age_distribution.txt" \
		-s "$profile/size_distribution.txt" -d "$profile/dir_distribution.txt" -x age -y size -z dir \
		-t 2 -i 100000 -f 0 -p 0 -c 0 -q 0 -w 60 -b posix)
	ops=$(awk '/number of operations/ { print $NF }' "$SCRATCH/timed")
	figure "Geriatrix, Agrawal, 1 GiB, 2 threads, $ops operations" "$theirs" s
	for pace in full fast; do
		fresh "${EXT4[@]}"
		# This fullness takes as many ticks as Geriatrix's run does.
		ours=$(seconds_of ager run --dir mnt --profile "$profile" --fullness 80% --threads 2 --pace "$pace" --json -q)
		figure "ager --pace $pace, $(jq .ops "$SCRATCH/timed") operations" "$ours" s
		figure "Geriatrix / ager" "$(calc "$theirs / $ours")"
	done
}

# dry_run SIZE: leaves the result in SIZE.json, and prints the peak memory in bytes.
dry_run() {
	need_command /usr/bin/time
	/usr/bin/time -f %M -o peak ager run --size "$1" --dry-run --max-ops 30000000 --json >"$1.json"
	echo $(($(<peak) * 1024))
}

bench_planner() {
	local small_bytes large_bytes size
	small_bytes=$(dry_run 1G)
	large_bytes=$(dry_run 50G)
	for size in 1G 50G; do
		target "million operations planned a second, $size" "$(jq '.ops / .seconds / 1e6' "$size.json")" '>=' 5
	done
	target "bytes of memory for each further live file" \
		"$(calc "($large_bytes - $small_bytes) / ($(jq .files 50G.json) - $(jq .files 1G.json))")" '<' 100
	ager run --size 1G --dry-run --pace fast --json >fast.json
	target "operations at the full pace / the fast pace" "$(jq '.ticks / .ops' fast.json)" '>=' 10
}

# The rapid phase is cheaper than the rest, so only what follows it is timed.
microseconds_per_op() {
	local files
	files=$(ager run --size "$1" --dry-run --pace fast --json | jq .files)
	ager run -o aged.img --force --size "$1" --max-ops $((files + 20000)) --json --quiet >first
	ager resume aged.img.state --max-ops $((files + 120000)) --json --quiet >second
	calc "($(jq .seconds second) - $(jq .seconds first)) / 100000 * 1e6"
}

bench_time_per_operation() {
	need_fs ext4
	local small large
	small=$(microseconds_per_op 1G)
	large=$(microseconds_per_op 50G)
	figure "stable phase on ext4, 1 GiB" "$small" us/op
	figure "stable phase on ext4, 50 GiB" "$large" us/op
	figure "50 GiB / 1 GiB" "$(calc "$large / $small")"
}

bench_douceur_at_50_gb() {
	[[ -n ${AGEKIT_LONG:-} ]] || skip "needs AGEKIT_LONG=1"
	need_fs ext4
	figure "Douceur, 50 GB, 70% full, fast pace, with saving" \
		"$(seconds_of ager run -o aged.img.zst --size 50GB --profile douceur --pace fast --json --quiet)" s
	jq -r '"  \(.files) files, \(.ops) operations of \(.ticks) ticks, fullness \(.fullness), RMSE \(.rmse | [.[]] | max)"' "$SCRATCH/timed"
}

run_benchmarks "$@"
