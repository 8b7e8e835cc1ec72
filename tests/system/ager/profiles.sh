#!/usr/bin/env bash
# The built-in profiles, the profile commands, and the stored samples.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

BUILTINS=(agrawal dabre douceur grundman meyer pramod wang-lanl wang-os)
SAMPLES=$ROOT/tests/samples/ager

# table NAME AXIS: one of Geriatrix's tables as [{value, share}], read without ager's help.
table() {
	awk 'NR > 1 && /^[0-9]/ { print "{\"value\":" $1 ",\"share\":" $2 "}" }' \
		"$SHARED/geriatrix-profiles/${1/-/_}/$2_distribution.txt" |
		jq -s '(map(.share) | add) as $total | map(.share /= $total)'
}

# compare NAME: how far a built-in is from the tables. Within an age bin the files are spread evenly.
compare() {
	ager profile show --json "$1" | jq --argjson size "$(table "$1" size)" \
		--argjson depth "$(table "$1" dir)" --argjson age "$(table "$1" age)" '
		def steps($x): map(select(.value <= $x).share) | add // 0;
		def relative: . as $bins | [keys[] as $i | {share: $bins[$i].share,
			from: (if $i == 0 then 0 else $bins[$i - 1].value / $bins[-1].value end),
			value: ($bins[$i].value / $bins[-1].value)}];
		def slopes($x): map(.share * ([0, ([1, ($x - .from) / (.value - .from)] | min)] | max)) | add;
		def mean: map(.value * .share) | add;
		def even_mean: map(.value) | add / length;
		def ticks: relative | [(.[:-1][] | 2 * .share / (.value - .from)), 1 / (1 - .[-1].from)] | max;
		(.age | relative) as $our_age | ($age | relative) as $their_age | {
			size: [($size + .size)[].value as $x | (.size | steps($x)) - ($size | steps($x))],
			depth: [($depth + .depth)[].value as $x | (.depth | steps($x)) - ($depth | steps($x))],
			age: [($our_age + $their_age)[].value as $x | ($our_age | slopes($x)) - ($their_age | slopes($x))]
		} as $gaps | {
			gaps: ($gaps | map_values(map(fabs) | max)),
			mean: ((.size | mean) / ($size | mean)),
			ticks: ((.age | ticks) / ($age | ticks)),
			even: ((.size | even_mean) / ($size | even_mean))
		}'
}

test_builtins_fit_the_published_tables() {
	local name
	need_geriatrix_profiles
	need_command jq
	for name in "${BUILTINS[@]}"; do
		compare "$name" >"$name.json"
		assert_json "$name.json" '.gaps[] <= 0.05, (.mean - 1 | fabs) <= 0.10, (.ticks - 1 | fabs) <= 0.25'
	done
	# Even churn draws each size bin equally often, so its bytes follow the set of bins.
	assert_json agrawal.json '(.even - 1 | fabs) <= 0.01'
	assert_json wang-os.json '(.even - 1 | fabs) <= 0.01'
}

test_geriatrix_directories_load_exactly() {
	local name
	need_geriatrix_profiles
	need_command jq
	for name in "${BUILTINS[@]}"; do
		expect_status 0 ager profile show --json "$SHARED/geriatrix-profiles/${name/-/_}"
		assert_json stdout ".size == $(table "$name" size), .age == $(table "$name" age),
			(.depth | map(del(.folders))) == $(table "$name" dir)"
		if [[ $name == grundman ]]; then
			assert_grep 'announces 22 rows but has 23' stderr
		else
			assert_no_grep . stderr
		fi
	done
}

test_list_names_the_eight_builtins() {
	expect_status 0 ager profile list --json
	assert_json stdout "[.profiles[].name] | join(\" \") == \"${BUILTINS[*]}\""
	expect_status 0 ager profile list
	assert_grep '^agrawal +[0-9]+ KiB .*Microsoft' stdout
}

test_show_draws_three_histograms() {
	expect_status 0 ager profile show "$SAMPLES/v1.profile"
	assert_grep '^ *4 KiB +60\.5000% +70\.5% +[█#]{30}' stdout
	assert_grep '^ *2 +7 +75\.0000% +100\.0%' stdout
	assert_grep '^ *12\.5% +20\.0000%' stdout
}

test_text_gives_a_file_that_reads_the_same() {
	local source
	need_command jq
	for source in meyer "$SAMPLES/geriatrix-tiny"; do
		ager profile show --text "$source" >mine.profile
		ager profile show --json mine.profile >mine.json
		assert_json mine.json ".name == \"mine\",
			[.size, .depth, .age] == $(ager profile show --json "$source" | jq '[.size, .depth, .age]')"
	done
}

test_a_wrong_profile_is_named_for_what_it_is() {
	mkdir photos agrawal
	expect_error 1 'did you mean douceur\?' ager profile show doucer
	expect_error 1 'photos: not a Geriatrix profile directory' ager profile show photos
	expect_error 1 'give their directory' ager profile show "$SAMPLES/geriatrix-tiny/age_distribution.txt"
	expect_error 0 'write \./agrawal' ager profile show agrawal
}

# make_file PATH BYTES DAYS-AFTER-2020
make_file() {
	truncate -s "$2" "$1"
	touch -d "2020-01-01 UTC + $3 days" "$1"
}

test_capture_counts_each_file_once_and_keeps_no_names() {
	mkdir -p tree/secret-a/secret-b tree/secret-c
	make_file tree/secret-1 0 0
	make_file tree/secret-a/secret-2 3000 400
	make_file tree/secret-a/secret-b/secret-3 4000 511
	make_file tree/secret-a/secret-b/secret-4 1000000 512
	ln tree/secret-a/secret-2 tree/secret-c/secret-link
	ln -s /usr tree/secret-symlink
	mkfifo tree/secret-fifo
	expect_status 0 ager profile capture tree --ages mtime -o tree.profile --json
	assert_json stdout '.files == 4, .folders == 3, .bytes == 1007000, .ages_from == "mtime"'
	assert_no_grep secret tree.profile
	expect_status 0 ager profile show --json tree.profile
	assert_json stdout '(.size | map([.value, .share])) == [[0, 0.25], [3500, 0.5], [1000000, 0.25]],
		(.depth | map([.share, .folders])) == [[0.25, 0], [0.25, 2], [0.5, 1]],
		(.age | map(.share)) == [0.5, 0, 0, 0, 0, 0, 0, 0.25, 0, 0.25]'
	expect_error 1 'force' ager profile capture tree -o tree.profile
}

test_a_captured_tree_is_reproduced() {
	local i folder
	need_command jq
	mkdir -p tree/{a,b,c}/{d,e} aged
	for ((i = 1; i <= 200; i++)); do
		folder=$(cut -d/ -f "-$((1 + i % 5 / 2))" <<<tree/a/d)
		make_file "$folder/$i" $((i * i * i / 500)) $((i * i / 40))
	done
	ager profile capture tree --ages mtime -o tree.profile --quiet
	ager run --profile tree.profile --dir aged --size 24M --pace fast --quiet >/dev/null
	ager profile capture aged --ages mtime -o aged.profile --quiet
	ager profile show --json tree.profile >tree.json
	ager profile show --json aged.profile | jq -s '{was: .[0], is: .[1]}' tree.json - >both.json
	assert_json both.json '(.was.size | map(.value)) == (.is.size | map(.value)),
		([.was, .is | [.size[], .depth[], .age[] | .share]] | transpose[] | .[0] - .[1] | fabs < 0.005)'
}

test_capture_prefers_birth_times_and_stays_on_one_file_system() {
	need_fs ext4
	mkdir tree
	new_loop 16M >device
	make_fs ext4 "$(<device)" -I 256
	mount "$(<device)" tree
	make_file tree/old 1 0
	make_file tree/new 1 1000
	mkdir tree/other
	mount -t tmpfs tmpfs tree/other
	touch tree/other/file
	expect_status 0 ager profile capture tree -o tree.profile --json
	assert_json stdout '.files == 2, .ages_from == "birth time", .span_seconds < 86400'
}

test_capture_says_what_it_could_not_read() {
	mkdir -p empty tree/closed
	touch tree/file tree/closed/file
	chmod 0 tree/closed
	expect_error 0 '1 entries could not be read' as_user ager profile capture tree -o tree.profile
	chmod 700 tree/closed
	expect_error 1 'empty: holds no file' ager profile capture empty -o empty.profile
	[[ ! -e empty.profile ]] || fail "a failed capture left a file"
}

run_tests "$@"
