#!/usr/bin/env bash
# Whether the experiment loop's processor time grows faster than its number of runs.
# shellcheck disable=SC2016 # the command under test expands its own variables
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

# Each image has other bytes in its file, so that no two have those frames in common.
make_images() {
	local i
	need_fs ext4
	mkdir files
	for ((i = 1; i <= $1; i++)); do
		random_bytes "$i" 6000000 | base64 >files/file
		mkfs.ext4 -q -F -d files raw 32M >/dev/null
		imgstore save --quiet raw "$i.zst" >/dev/null
	done
	seq -f 'metric%g 1.5' 200 >metrics
	device=$(new_loop 32M)
}

# cpu_of IMAGES ROUNDS: the user and system time of a comparison, with its commands.
cpu_of() {
	local TIMEFORMAT='%U + %S' images
	mapfile -t images < <(seq -f '--image=%g.zst' "$1")
	{ time rollback compare "${images[@]}" --device "$device" --mount mnt --repeat "$2" --force -o result.json -- \
		sh -c 'cp metrics $ROLLBACK_METRICS; touch mnt/new' >stdout 2>stderr; } 2>cpu
	calc "$(<cpu)"
}

# growth FEW-RUNS FEW-SECONDS MANY-RUNS MANY-SECONDS
growth() {
	figure "processor seconds for $1 runs, and for $3" "$2, $4"
	target "processor time of a run among many, over that among few" "$(calc "($4 / $3) / ($2 / $1)")" '<' 1.25
}

bench_many_runs() {
	make_images 2
	growth 40 "$(cpu_of 2 20)" 400 "$(cpu_of 2 200)"
}

bench_many_images() {
	make_images 32
	growth 9 "$(cpu_of 3 3)" 96 "$(cpu_of 32 3)"
}

run_benchmarks "$@"
