#!/usr/bin/env bash
# fragstat report: the page, and the charts and tables saved from it.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

readonly SAMPLES=(fresh.json aged.json aging.json timeline.jsonl runs.json compare.json grep.json)

assert_sound_charts() {
	need_command xmllint
	xmllint --noout "$@"
	cat "$@" >charts
	assert_no_grep "[ 'MLHV-](nan|inf)" charts
}

test_every_kind_of_input_gets_its_charts_with_labelled_axes() {
	copy_samples
	expect_status 0 fragstat report --svg --json -o r.html "${SAMPLES[@]}"
	assert_eq "$(jq -r '.files[]' stdout | sort)" "$(printf '%s\n' r-*.svg | sort)" "the files listed"
	assert_sound_charts r-*.svg
	assert_grep '>Length of free extent<' r-free-bytes.svg
	assert_grep '>Share of free bytes<' r-free-bytes.svg
	assert_grep '>4 KiB<' r-files-extents.svg
	assert_grep '>Offset on the device<' r-map.svg
	assert_grep '>Operations<' r-timeline-extents.svg
	assert_grep '>Time per GiB<' r-timeline-grep.svg
	assert_grep '>99th percentile<' r-latency-4.svg
	assert_grep '>Directory depth<' r-fit-3.svg
	assert_grep '>mean ± standard deviation<' r-runs-command.svg
}

test_the_page_needs_nothing_else_and_its_links_hold_the_files() {
	local name link
	copy_samples
	fragstat report -q --svg --csv -o r.html "${SAMPLES[@]}"
	assert_no_grep '<(script|link|img|iframe)|src=|@import|href="[^d]|url\([^#%]' r.html
	for name in map.svg free.csv; do
		link=$(sed -n "s/^<a download='$name' href=\"data:[^,]*,\\([^\"]*\\)\".*/\\1/p" r.html)
		printf %b "${link//%/\\x}" | cmp - "r-$name"
	done
	fragstat report -o - "${SAMPLES[@]}" | cmp - r.html
}

test_the_tables_hold_the_inputs_own_figures() {
	copy_samples
	jq '.runs = [range(4) as $i | .runs[0] | .command_seconds = [2, 4, 9, 0.001][$i] | .exit_status = [0, 0, 0, 1][$i]]' \
		runs.json >known.json
	expect_error 0 'known.json: its command failed' fragstat report --csv -o r.html aged.json timeline.jsonl known.json
	assert_grep "^\"aged\",$(jq -r '.free | [.bytes, .extents, .min, .median] | @csv' aged.json)," r-free.csv
	assert_grep '^"known",4,3,2,5,9,3.60555' r-spread.csv
	assert_eq "$(cut -d , -f 2,6 r-timeline.csv | sed 1d)" "$(jq -r 'select(.ops != null) | "\(.ops),\(.free.extents)"' timeline.jsonl)"
	assert_eq "$(grep -c '"create"' r-latency.csv)" "$(jq -s 'map(select(.latency.create.count > 0)) | length' timeline.jsonl)"
	assert_grep 'Warning: known:.*failed' r.html
}

test_labels_and_file_names_stay_text() {
	local label=$'=1+1</svg><script>"\'&\xff'
	copy_samples
	jq '.files.worst[0].path = "@SUM(A1),\"<b>\n"' aged.json >odd.json
	fragstat report -q --svg --csv --title '<i>' -o r.html -- "$label=odd.json" '-<u>=runs.json'
	assert_no_grep '<(script|b|i|u)>' r.html
	assert_sound_charts r-*.svg
	assert_eq "$(xmllint --xpath 'string(//*[starts-with(text(), "=1")])' r-free-bytes.svg)" "${label%?}\\xff"
	assert_grep "^\"'=1\\+1" r-free.csv
	assert_grep "^\"'-<u>\"," r-runs.csv
	assert_grep ",\"'@SUM\\(A1\\),\"\"<b>.x0a\"$" r-files-worst.csv
}

test_a_campaign_gets_a_panel_and_a_distinct_label_for_each_input() {
	local fs seed
	copy_samples
	for fs in ext4 xfs btrfs; do
		mkdir "$fs"
		for seed in {1..8}; do cp timeline.jsonl "$fs/seed$seed.jsonl"; done
	done
	cat aged.json aged.json >two.json
	cp timeline.jsonl aged.jsonl
	fragstat report -q --svg --csv -o r.html ./*/*.jsonl two.json ./aged.json ./aged.jsonl
	assert_sound_charts r-*.svg
	assert_eq "$(grep -c '>Length of free extent<' r-free-bytes.svg)" 28 "the number of panels"
	assert_eq "$(cut -d , -f 2 r-inputs.csv | sed -n '2p; 26,$p' | xargs -d '\n')" \
		'"btrfs/seed1" "two" "two #2" "aged.json" "aged.jsonl"'
}

test_a_timeline_that_was_cut_short_is_drawn_with_a_warning() {
	copy_samples
	sed '$d' timeline.jsonl >short.jsonl
	expect_error 0 'short.jsonl: .*cut short' fragstat report --svg -o r.html short.jsonl
	assert_sound_charts r-timeline-*.svg
	sed '3s/"ops":[0-9]*/"ops":"many"/' timeline.jsonl >bad.jsonl
	expect_error 1 'bad.jsonl:3: key "ops" is not a number' fragstat report -o bad.html bad.jsonl
	[[ ! -e bad.html ]] || fail "a report was left"
}

# x_of CHART PATTERN: where each stroke or marker of the last path that matches it starts.
x_of() {
	grep -E -- "$2" "$1" | tail -1 | grep -oE 'M[0-9.]+' | tr -d M
}

test_comparisons_are_merged_machine_by_machine() {
	copy_samples
	jq '.host = "one" | .images[1].ratios.seconds = {value: 2, low: 1.5, high: 3}' compare.json >a.json
	jq '.host = "<two>"' a.json >b.json
	jq '.images[1].ratios.seconds.value = 2.5' a.json >c.json
	jq '.kernel = "4.19"' a.json >kernel.json
	jq '.resumptions = [{change: "the host was two"}]' a.json >mixed.json
	jq 'del(.host)' a.json | tee nameless1.json >nameless2.json
	fragstat report -q --svg --csv -o r.html {a,b,c,kernel,mixed,nameless1,nameless2}.json aged.json
	assert_sound_charts r-machine-*.svg
	assert_eq "$(awk -F, '{ gsub(/"/, "") } $2 == "seconds" { print FILENAME ":" $1 ":" $3 ":" $8 }' r-machine-*.csv | xargs)" \
		"r-machine-1.csv:one:a:2 r-machine-1.csv:one:c:2.5 r-machine-2.csv:<two>:b:2 r-machine-4.csv:one:kernel:2 \
r-machine-5.csv::mixed:2 r-machine-6.csv::nameless1:2 r-machine-7.csv::nameless2:2"
	assert_grep 'Machine 2: &#60;two&#62;<' r.html
	assert_grep 'the kernel is 4.19' r.html
}

test_a_comparison_is_drawn_to_scale_around_the_line_at_1() {
	local one dot ends
	copy_samples
	jq '.metric_names = ["seconds"] | .images[] |= (.summary |= { seconds }) | .images[1].ratios.seconds = { value: 4, low: 2, high: 8 } |
		.images[1].runs[0].failure = "a process was left running" | .warnings = ["<b>look</b>"]' compare.json >known.json
	fragstat report -q --svg --csv -o r.html known.json
	assert_sound_charts r-*.svg
	one=$(x_of r-ratios-1.svg "stroke='#1b1f24'")
	dot=$(x_of r-ratios-1.svg "<path fill='#e69f00'")
	mapfile -t ends < <(x_of r-ratios-1.svg "stroke='#e69f00'")
	assert_true "(($dot - $one) / (${ends[1]} - $one) - 2) ^ 2 < 1e-4 && ((${ends[2]} - $one) / (${ends[1]} - $one) - 3) ^ 2 < 1e-4"
	assert_eq "$(x_of r-course-1.svg "<path fill='#e69f00'" | wc -l)" "$(jq '.images[1].runs | length - 1' known.json)" "the runs drawn"
	assert_eq "$(grep '^"fresh",.*"seconds"' r-values-1.csv | cut -d , -f 2)" "$(jq '.images[0].runs[].sequence' known.json)"
	assert_grep '>Mean free extent of the image' r-against-free-1.svg
	assert_grep '>Layout score of the image<' r-against-files-1.svg
	assert_grep '^"seconds","aged",.*,4,2,8$' r-metrics-1.csv
	assert_grep 'Warning: known:.*look' r.html
	assert_no_grep '<b>' r.html
	jq '.order |= .[1:]' compare.json >bad.json
	expect_error 1 'bad.json:[0-9]+: key "order" does not agree' fragstat report -o bad.html bad.json
	jq '.images[0].runs[1].metrics.seconds = "1"' compare.json >bad.json
	expect_error 1 'images.0.: runs.1.: key "seconds" .* not a number' fragstat report -o bad.html bad.json
}

test_a_comparison_of_an_earlier_release_is_worded_anew() {
	copy_samples
	jq '.images[1].ratios += { seconds: { value: 1.001, low: 0.99, high: 1.012, rounds: 10 } } |
		.findings += ["seconds: 910% ± 2984 higher"]' compare.json >old.json
	fragstat report -q -o r.html old.json
	assert_grep 'seconds: aged and fresh are alike, within 3% \(ratio 1.001, 95% interval 0.990 to 1.012\)' r.html
	assert_grep 'bytes_per_second: these runs .*cannot tell .* 0.117 to 18.4\)\. About [0-9,]+ rounds' r.html
	assert_no_grep '±|no difference' r.html
}

test_distances_and_grep_ratios_are_from_the_chosen_reference() {
	local distance
	copy_samples
	jq '.seconds_per_gib *= 4' grep.json >slow.json
	fragstat report -q --csv -o r.html fresh.json aged.json again=aged.json grep.json slow.json
	distance=$(awk -F , 'NR == 3 { print $NF }' r-free.csv)
	assert_true "$distance > 0"
	assert_eq "$(cut -d , -f 3 r-grep.csv | xargs)" "ratio 1 4"
	fragstat report -q --csv --force -o r.html --reference aged fresh.json aged.json again=aged.json
	assert_eq "$(awk -F , '{ print $NF }' r-free.csv | xargs)" "distance $distance 0 0"
	fragstat report -q --csv --svg --force -o r.html --reference slow grep.json slow.json
	assert_eq "$(cut -d , -f 3 r-grep.csv | xargs)" "ratio 0.25 1"
	assert_grep '>Time per GiB<' r-grep-time.svg
	expect_error 1 'no input is called "agde"' fragstat report -o bad.html --reference agde fresh.json aged.json
}

# strokes_of CHART NUMBER: that line in it, as M for each start and L for each step.
strokes_of() {
	sed -n "/^<path fill='none'/ { s/.* d=//; s/[^ML]//gp; }" "$1" | sed -n "$2p"
}

test_a_line_breaks_where_samples_lack_its_figure() {
	copy_samples
	jq -c 'if .ops == 3000 then del(.free, .fullness, .grep, .latency.create) else . end' timeline.jsonl >gap.jsonl
	fragstat report -q --svg -o r.html gap.jsonl
	assert_sound_charts r-*.svg
	# The legend's samples come first.
	assert_eq "$(for chart in extents mean aligned fullness grep; do strokes_of r-timeline-$chart.svg 2; done | xargs)" \
		"MLML MLML MLML MLML MML"
	assert_eq "$(strokes_of r-latency-1.svg 9)" MML "the median of create, in the second panel"
}

test_nothing_is_overwritten_unasked_and_an_input_never() {
	copy_samples
	echo mine >r-map.svg
	expect_error 1 'r-map.svg: .*--force' fragstat report --svg -o r.html aged.json
	assert_eq "$(echo r*.svg r*.html)" 'r-map.svg r*.html' "what is there"
	expect_status 0 fragstat report --svg --force -o r.html aged.json
	expect_error 1 'r.html: .*--force' fragstat report -o r.html aged.json
	expect_error 1 'are the same file' fragstat report --force -o ./aged.json aged.json
	cmp aged.json "$ROOT/tests/samples/fragstat/result-v1.json"
	expect_error 1 'No space' fragstat report -o /dev/full aged.json
}

test_a_target_that_must_be_mounted_is_drawn() {
	new_fs ext4 fs.img
	churn mnt 1 50 100K 1
	umount mnt
	fragstat report -q --files --csv -o r.html fs.img
	assert_grep '^"fs",50,' r-files.csv
}

run_tests "$@"
