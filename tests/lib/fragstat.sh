# shellcheck shell=bash
# What fragstat's tests and benchmarks share.

# churn DIRECTORY SEED FILES LARGEST ROUNDS
churn() {
	"$BUILD/tests/system/fragstat/churn" "$@"
}

# new_fs TYPE IMAGE [MKFS-OPTION...]: formats a new sparse IMAGE, and mounts it on mnt.
new_fs() {
	need_fs "$1"
	truncate -s "$([[ $1 == ext? ]] && echo 96M || echo 320M)" "$2"
	make_fs "$@"
	mkdir -p mnt
	mount -o loop "$2" mnt
}

# fill FOLDER NAME...: a file of 8 KiB for each name.
fill() {
	local name
	mkdir -p "$1"
	for name in "${@:2}"; do random_bytes 1 8192 >"$1/$name"; done
}

# encrypt FOLDER: a new one on mnt, whose key is there until mnt is unmounted.
encrypt() {
	local key
	need_command xfs_io
	key=$(random_bytes 1 64 | xfs_io -c add_enckey mnt) || skip "the kernel has no fscrypt"
	mkdir "$1"
	xfs_io -c "set_encpolicy ${key##* }" "$1"
}

# Any write to a file changes this.
fingerprint() {
	stat -c '%s %b %y %z' "$1"
}

# What filefrag makes of the regular files under a directory, in readdir order, as JSON.
filefrag_figures() {
	sync -f "$1"
	find "$1" -xdev -type f -printf '%i %p\0' | awk -v RS='\0' -v ORS='\0' '!seen[$1]++' |
		cut -z -d ' ' -f 2- | xargs -0 filefrag -v | awk '
		/^File size of / { count++; file_end = 0 }
		/ extents? found$/ { extents += $(NF - 2); contiguous += $(NF - 2) == 1 }
		/^ *[0-9]+: *[0-9]+\.\./ && !/inline/ {
			split($0, field, /: *|\.\. */)
			first = field[4] + 0; blocks = field[6] + 0
			later += blocks - !file_end; optimal += blocks - 1 + (first == file_end)
			walk_later += blocks - !walk_end; walk_optimal += blocks - 1 + (first == walk_end)
			file_end = walk_end = first + blocks
		}
		END {
			printf "{\"count\": %d, \"extents\": %d, \"contiguous\": %d, ", count, extents, contiguous
			printf "\"layout_score\": %.17g, ", optimal / later
			printf "\"walk_layout_score\": %.17g}\n", walk_optimal / walk_later
		}'
}

# assert_agrees_with_filefrag RESULT.json DIRECTORY
assert_agrees_with_filefrag() {
	# From 1.7 on, jq prints a number as it was spelt unless it has done arithmetic on it.
	local figures='{count, extents, contiguous, layout_score, walk_layout_score} | map_values(. * 1)'
	local ours judged
	need_command jq filefrag
	ours=$(jq -ce ".files | $figures" "$1")
	judged=$(filefrag_figures "$2" | jq -ce "$figures")
	assert_eq "$ours" "$judged" "what fragstat says of the files"
}

# Copies in what each program saves: fresh.json, aged.json, aging.json, timeline.jsonl and runs.json.
copy_samples() {
	local samples=$ROOT/tests/samples
	need_command jq
	cp "$samples/fragstat/fresh-v1.json" fresh.json
	cp "$samples/fragstat/result-v1.json" aged.json
	cp "$samples/fragstat/ager-run-v1.json" aging.json
	cp "$samples/ager/timeline-v1.jsonl" timeline.jsonl
	cp "$samples/rollback/run-v1.json" runs.json
	cp "$samples/rollback/compare-v1.json" compare.json
	cp "$samples/fragstat/grep-v1.json" grep.json
}
