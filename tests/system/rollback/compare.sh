#!/usr/bin/env bash
# rollback compare: the order, the figures, and saving and resuming.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	need_command jq
	make_aged_pair
}

# Sets $device, and $compare to the start of a command line for it.
set_up() {
	device=$(new_loop 32M)
	compare=(rollback compare --image "$FIXTURES/fresh.zst" --image "$FIXTURES/aged.zst" --device "$device" --mount mnt)
}

# The benchmark whose figures are known: line N of the file LABEL is what it reports in run N.
readonly RECITE='touch mnt/x; echo "score $(sed -n "${ROLLBACK_RUN}p" $ROLLBACK_LABEL)" >$ROLLBACK_METRICS'

test_rounds_are_shuffled_by_the_seed_and_warmups_are_not_counted() {
	local log='echo $ROLLBACK_LABEL $ROLLBACK_RUN >>seen'
	set_up
	expect_status 0 "${compare[@]}" --repeat 6 --warmup 1 --json -- sh -c "$log"
	assert_eq "$(head -2 seen | sort | xargs)" "aged 0 fresh 0"
	assert_eq "$(sed 1,2d seen | cut -d ' ' -f 1)" "$(jq -r '.order[]' stdout)"
	assert_eq "$(sed 1,2d seen | cut -d ' ' -f 2 | xargs)" "1 1 2 2 3 3 4 4 5 5 6 6"
	assert_json stdout '[range(0; 12; 2) as $i | .order[$i] + " " + .order[$i + 1]] | unique == ["aged fresh", "fresh aged"]'
	assert_json stdout '.reference == "fresh" and all(.images[]; .summary.seconds.count == 6)'
	mv stdout first
	expect_status 0 "${compare[@]}" --repeat 6 --seed 1 --json -- true
	assert_json stdout ".order == $(jq .order first)"
	expect_status 0 "${compare[@]}" --repeat 6 --seed 2 --json -- true
	assert_json stdout ".order != $(jq .order first)"
	rm seen
	expect_status 0 "${compare[@]}" --repeat 2 --warmup 1 --order blocked -- sh -c "$log"
	assert_eq "$(xargs <seen)" "fresh 0 fresh 1 fresh 2 aged 0 aged 1 aged 2"
	assert_grep 'one after another' stdout
}

# SciPy's ttest_rel() on the logarithms gives 1.2300, from 1.2109 to 1.2493.
test_every_form_of_the_result_has_the_known_ratio() {
	set_up
	printf '%s\n' 100 104 98 101 97 >fresh
	printf '%s\n' 124 126 121 126 118 >aged
	compare+=(--repeat 5 -o result.json --resume)
	expect_status 0 "${compare[@]}" -- sh -c "$RECITE"
	assert_json result.json '.images[1].summary.score | [.mean, .median, .min, .max, (.stddev * 1e4 | round)] == [123, 124, 118, 126, 34641]'
	assert_json result.json '.images[1].ratios.score | [.value, .low, .high | . * 1e4 | round] == [12300, 12109, 12493]'
	assert_grep '^ aged +123 +3.464 +124 +118 +126 +1.230 1.211 to 1.249$' stdout
	assert_grep '^score: 23% higher on aged than on fresh \(ratio 1.230, 95% interval 1.211 to' stdout
	assert_true "$(wc -L <stdout) <= 80" "the width"
	expect_status 0 "${compare[@]}" --csv -- sh -c "$RECITE"
	assert_eq "$(head -1 stdout)" metric,image,count,mean,stddev,median,min,max,ratio,low,high
	assert_grep '^"score","aged",5,123,3.4641[0-9]*,124,118,126,1.22997' stdout
	expect_status 0 "${compare[@]}" --markdown --reference aged -- sh -c "$RECITE"
	assert_grep '^\| score \| fresh \| 5 \| 100 \|.*\| 0.813 \| 0.800 to 0.826 \|$' stdout
	assert_json result.json '.reference == "aged" and (.order | length) == 10'
}

test_doubts_about_the_figures_are_put_in_words() {
	set_up
	printf '%s\n' 100 110 121 130 141 150 >fresh
	printf '%s\n' 120 121 119 400 120 oops >aged
	expect_status 0 "${compare[@]}" --repeat 6 -o result.json -- sh -c "$RECITE"
	assert_grep '^score: these runs cannot tell whether aged differs from fresh' stdout
	assert_json result.json '.images[1].verdicts.score | .verdict == "undecided" and .rounds_for_alike > .rounds_for_ratio and .rounds_for_ratio > 6'
	assert_grep 'fresh: score drifts by \+40%' stderr
	assert_grep 'aged: score has 1 outlier, the worst in run 4' stderr
	assert_grep 'aged: .*"oops" is not a number' stderr
	assert_grep 'aged: score is missing from 1 of 6 runs' stderr
	assert_json result.json '.images[1] | .summary.score.min == 119 and .ratios.score.rounds == 5'
	assert_json result.json '.warnings | any(test("drifts")) and any(test("outlier")) and any(test("oops"))'
}

test_the_text_shows_what_files_and_verify_measured() {
	local extents
	set_up
	compare+=(--repeat 1 --files --verify -o result.json --resume)
	expect_status 0 "${compare[@]}" -- sh -c 'echo >mnt/x'
	extents=$(jq '.images[1].runs[0].files_before.extents' result.json)
	assert_grep "^aged +before each run +[0-9]+ +$extents +[01]\.[0-9]{4}$" stdout
	assert_grep "^aged +after run 1 +[0-9]+ +$((extents + 1)) " stdout
	assert_grep '^Rollbacks verified: 2 of 2' stdout
	expect_status 0 "${compare[@]}" --markdown -- sh -c 'echo >mnt/x'
	assert_grep "^\| aged \| before each run \| [0-9]+ \| $extents \|" stdout
}

test_the_result_says_how_it_was_measured() {
	set_up
	cp "$FIXTURES/aged.zst" other.zst
	zstd -qd other.zst
	tune2fs -O ^has_journal other >/dev/null
	expect_status 0 "${compare[@]}" --image other --repeat 1 --mount-options noatime --json -- touch mnt/x
	assert_json stdout ".kernel == \"$(uname -r)\" and has(\"device_model\") and .mount_options == \"noatime\""
	assert_json stdout ".device_scheduler == \"$(lsblk -dno SCHED "$device")\""
	assert_json stdout ".images[1] | .digest == $(imgstore info --json other.zst | jq .digest) and .provenance.fs == \"ext4\""
	assert_json stdout '.images[] | (.digest | length == 16) and (.mounted_with | test("noatime"))'
	assert_json stdout '.images[1].ratios.seconds | .value > 0 and .low == null'
	assert_json stdout '.warnings | length == 1 and (.[0] | test("other and fresh differ in their mkfs features: .*has_journal"))'
}

test_a_failed_run_is_in_no_figure_and_resume_tries_it_again() {
	local flaky='touch mnt/x; [ -e mended ] || [ $ROLLBACK_LABEL$ROLLBACK_RUN != aged2 ]'
	set_up
	expect_error 1 'status 1 in run 2 of aged; .* is rolled back' "${compare[@]}" --repeat 3 --keep-going -o result.json -- sh -c "$flaky"
	assert_json result.json '[.images[].summary.seconds.count] == [3, 2] and .images[1].ratios.seconds.rounds == 2'
	assert_grep 'Run 2 of aged is not counted' stdout
	touch mended
	expect_status 0 "${compare[@]}" --repeat 3 -o result.json --resume -- sh -c "$flaky"
	assert_json result.json '[.images[].summary.seconds.count] == [3, 3] and .error? == null and .resumptions[0].dropped_runs == 1'
}

# The command takes Ctrl-C calmly, as fio does.
test_ctrl_c_saves_the_finished_runs_and_resume_plays_the_rest() {
	local status=0 patient='trap "exit 0" INT; echo $ROLLBACK_LABEL$ROLLBACK_RUN >>seen; touch mnt/x
		[ $(wc -l <seen) != 4 ] || { touch ready; sleep 600; }'
	set_up
	compare+=(--repeat 3 --conclude 'echo >>concluded' -o result.json)
	set -m
	"${compare[@]}" -- sh -c "$patient" >stdout 2>stderr &
	wait_until test -e ready
	assert_json result.json '.finished == false and (.order | length) == 3'
	cp result.json three.json
	kill -INT -- -$!
	wait $! || status=$?
	assert_eq $status 1
	assert_eq "$(wc -l <concluded)" 4
	assert_json result.json '([.images[].summary.seconds.count] | add) == 3 and (.error | test("--resume"))'
	assert_equals_image "$device" "$FIXTURES/$(jq -r .device_holds result.json).zst"
	expect_error 1 'already exists; use --resume' "${compare[@]}" -- sh -c "$patient"
	expect_status 0 "${compare[@]}" --resume --keep-going --assume-restored -- sh -c "$patient"
	assert_eq "$(sed 4d seen | tr -d 0-9)" "$(jq -r '.order[]' result.json)"
	assert_eq "$(sed -n 4p seen)" "$(sed -n 5p seen)" "the run after the interrupted one"
	assert_json result.json ".finished and [.images[].runs[0]] == $(jq '[.images[].runs[0]]' three.json)"
}

test_resume_refuses_another_experiment_and_leaves_its_file() {
	set_up
	local any_rounds=("${compare[@]}" -o result.json --resume)
	compare=("${any_rounds[@]}" --repeat 2)
	expect_status 0 "${compare[@]}" -- touch mnt/x
	cp result.json good.json
	expect_error 1 'the command was .*mnt/x.*, and is .*mnt/y' "${compare[@]}" -- touch mnt/y
	expect_error 1 '--mount-options was none' "${compare[@]}" --mount-options sync -- touch mnt/x
	expect_error 1 'has a run 2, and --repeat is 1' "${any_rounds[@]}" --repeat 1 -- touch mnt/x
	expect_error 1 'aged: the digest was' "${compare[@]/*aged.zst/aged=$FIXTURES/young.zst}" -- touch mnt/x
	cmp result.json good.json
	head -c 3000 good.json >result.json
	expect_error 1 'result.json:[0-9]+: ' "${compare[@]}" -- touch mnt/x
	jq '.host = "another"' good.json >result.json
	expect_error 1 'the host was "another".*--force' "${compare[@]}" -- touch mnt/x
	jq '.kernel = "5.8"' good.json | sed 's/$/\r/' | iconv -t UTF-16 >result.json
	expect_error 1 'the kernel was "5.8".*--force' "${compare[@]}" -- touch mnt/x
	expect_status 0 "${any_rounds[@]}" --force --repeat 3 -- touch mnt/x
	assert_json result.json '(.order | length) == 6 and (.warnings | any(test("not all from one set-up")))'
}

# The released sample, but for what ties it to its command and its images.
test_a_released_result_is_resumed() {
	set_up
	"${compare[@]}" --repeat 1 --files --json -- touch mnt/x >now.json
	jq --slurpfile now now.json '.command = $now[0].command | .images[0].digest = $now[0].images[0].digest |
		.images[1].digest = $now[0].images[1].digest' "$SAMPLES/compare-v1.json" >result.json
	expect_status 0 "${compare[@]}" --repeat 3 --files -o result.json --resume --force -- touch mnt/x
	assert_json result.json ".images[1] | (.runs | length) == 3 and .ratios[\"fio.write.iops\"] ==
		$(jq '.images[1].ratios["fio.write.iops"]' "$SAMPLES/compare-v1.json")"
	assert_json result.json '.warnings | any(test("earlier release counted flushes"))'
}

test_labels_stay_text_and_wrong_usage_is_refused() {
	set_up
	compare+=(--repeat 1 --image $'=1|<b>\e='"$FIXTURES/aged.zst" -o result.json --resume)
	expect_status 0 "${compare[@]}" --csv -- echo noise
	assert_grep "^\"seconds\",\"'=1\\|<b>.x1b\"," stdout
	assert_no_grep noise stdout
	expect_status 0 "${compare[@]}" --markdown -- echo noise
	grep -qF '| =1\|\<b\>\\x1b |' stdout
	expect_error 2 'two images are called' "${compare[@]}" --image "x=$FIXTURES/aged.zst" --image "x=$FIXTURES/fresh.zst" -- true
	expect_error 2 'no image is called "old"' "${compare[@]}" --reference old -- true
	expect_error 2 'twice or more' rollback compare --image a --device b -- true
	expect_error 2 'exclude each other' "${compare[@]}" --csv --json -- true
}

run_tests "$@"
