#!/usr/bin/env bash
# What ager run leaves: the fit, the fullness, the times and the contents.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

set_up_once() {
	small_profile small
}

age() {
	ager run --profile "$FIXTURES/small" --json --quiet "$@"
}

# assert_fits DIR PROFILE-FOLDER RESULT: under 0.01%, and as RESULT says.
assert_fits() {
	local axis rmse
	assert_json "$3" ".files >= 30000 and .files == $(find "$1" -type f | wc -l) and .confidence > 0.99"
	for axis in age size dir; do
		rmse=$(rmse_of "$1" "$2" "$axis")
		assert_true "$rmse < 0.0001" "the RMSE of $axis"
		assert_json "$3" "(.rmse.${axis/dir/depth} - $rmse | fabs) < 1e-8"
	done
}

test_30000_files_fit_a_profile_without_root() {
	small_profile tiny
	printf '%s\n' 3 '0 90' '7 7' '3000 3' >tiny/size_distribution.txt
	mkdir -m 777 tree
	as_user ager run --dir tree --size 20M --fullness 90% --profile tiny --pace fast --json >result
	assert_fits tree tiny result
	assert_json result '.format == "agekit-ager-run" and .stop == "converged" and .state == null'
	assert_json result ".ticks == $(find tree -type f -printf '%f\n' | sort -n | tail -n 1)"
	assert_eq "$(find tree -mindepth 1 ! -type d ! -regex '.*/[1-9][0-9]*')" "" "what else is there"
}

test_geriatrix_tables_with_huge_rare_sizes_fit_on_ext4() {
	need_fs ext4
	need_geriatrix_profiles
	local profile=$SHARED/geriatrix-profiles/dabre
	expect_error 0 'dropped: 0.018% of the files, which hold [0-9.]+% of the bytes' \
		ager run -o aged.img --size 1536M --fullness 70% --profile "$profile" --pace fast --churn natural --json
	in_image aged.img assert_fits "$profile" stdout
	in_image aged.img assert_fullness 0.7 0.01
}

# assert_reaches TYPE SIZE TOLERANCE
assert_reaches() {
	local share options
	need_fs "$1"
	for share in 0.1 0.95; do
		options=(--fs "$1" --size "$2" --fullness "$share" --pace fast -o aged.img --force)
		age "${options[@]}" >result
		in_image aged.img assert_fullness "$share" "$3"
		assert_json result "(.fullness - $(in_image aged.img fullness_of) | fabs) < 0.002"
		age "${options[@]}" --dry-run >foretold
		assert_same_json '[.ticks, .ops, .files, .overwrites, .rmse]' foretold result
	done
}

test_ext4_gets_as_full_as_asked_and_as_foretold() {
	assert_reaches ext4 128M 0.01
}

test_xfs_gets_as_full_as_asked_and_as_foretold() {
	assert_reaches xfs 300M 0.01
}

# A newer mkfs.xfs maps blocks back to their owners, and makes a larger log for many processors.
test_xfs_is_foretold_whatever_the_defaults_of_its_mkfs() {
	need_fs xfs
	mkdir shim
	printf '#!/bin/sh\nexec %s -m rmapbt=1 -d agcount=2 -l size=100m "$@"\n' "$(command -v mkfs.xfs)" >shim/mkfs.xfs
	chmod +x shim/mkfs.xfs
	PATH=$PWD/shim:$PATH assert_reaches xfs 340M 0.01
}

test_a_dry_run_warns_only_if_mkfs_xfs_will_not_answer() {
	local dry_run=(ager run --profile "$FIXTURES/small" --fs xfs --size 1G --pace fast --dry-run)
	need_command mkfs.xfs
	expect_status 0 as_user "${dry_run[@]}"
	assert_no_grep 'guess' stderr
	mkdir shim
	ln -s /bin/false shim/mkfs.xfs
	PATH=$PWD/shim:$PATH expect_error 0 'its overheads are a guess' "${dry_run[@]}"
}

test_btrfs_gets_as_full_as_asked_and_as_foretold() {
	assert_reaches btrfs 192M 0.03
}

test_other_mkfs_options_still_reach_the_fullness() {
	need_fs ext4
	age -o aged.img --size 128M --mkfs-options '-b 4096 -I 1024 -J size=32' --fullness 90% >result
	in_image aged.img assert_fullness 0.9 0.01
	assert_json result '.ops == .ticks and (.mkfs | contains("-I 1024"))'
}

test_fullness_holds_all_along() {
	need_fs ext4
	age -o aged.img --size 128M --fullness 90% --timeline line --timeline-every 200 >result
	jq -s --argjson files "$(jq .files result)" '[.[] | select(.ops > $files) | .fullness]' line >held
	assert_json held 'length > 20 and min > 0.86 and max < 0.91'
}

test_threads_pace_and_churn_do_not_change_the_files() {
	local variant
	mkdir first
	age --dir first --size 32M --threads 1 >/dev/null
	for variant in '--threads 8' '--pace fast' '--churn natural'; do
		mkdir other
		# shellcheck disable=SC2086 # an option and its value
		age --dir other --size 32M $variant >/dev/null
		diff <(list_tree first) <(list_tree other)
		rm -r other
	done
	mkdir other
	age --dir other --size 32M --seed 2 >/dev/null
	[[ $(list_tree first) != "$(list_tree other)" ]] || fail "another seed gave the same files"
}

test_workload_size_gives_the_same_files_on_a_larger_target() {
	need_fs ext4
	age -o full.img --size 64M --fullness 90% >/dev/null
	age -o roomy.img --size 640M --workload-size 64M --fullness 90% >result
	diff <(in_image full.img list_tree) <(in_image roomy.img list_tree)
	assert_json result '.fullness < 0.1'
}

test_mtimes_follow_age() {
	mkdir tree
	age --dir tree --size 32M --data final >/dev/null
	find tree -type f -printf '%f %T@\n' | sort -n >by-birth
	sort -cu -k 2,2g by-birth
	assert_true "$(tail -n 1 by-birth | cut -d ' ' -f 2) - $(head -n 1 by-birth | cut -d ' ' -f 2) > 300 * 86400"
	assert_eq "$(find tree -type f -newermt now)" "" "the files from the future"
}

# Prints the disk blocks of each file, however they are cut into extents.
blocks_of_tree() {
	(cd "$1" && find . -type f -size +0 | sort | xargs filefrag -v) | awk -F '[ .:]+' '
		/^File size/ { print; next_block = -1 }
		/^ *[0-9]+:/ { sub(/^ +/, ""); if ($4 != next_block) print $2, $4; next_block = $5 + 1 }'
}

# Resuming a complete run with --data final in its state does nothing but write the contents.
assert_filled_in_place() {
	need_fs "$1"
	age -o aged.img --fs "$1" --size "$2" --fullness 40% --pace fast --state state >result
	assert_json result .unwritten
	assert_true "$(in_image aged.img count_unwritten) > 100" "unwritten extents"
	in_image aged.img blocks_of_tree >before
	sed -i 's/"data": *"none"/"data":"final"/' state
	ager resume state --json --quiet >result
	assert_json result '.unwritten == false'
	assert_eq "$(in_image aged.img count_unwritten)" 0 "unwritten extents"
	in_image aged.img blocks_of_tree | diff before -
}

test_final_data_moves_nothing_on_ext4() {
	assert_filled_in_place ext4 64M
}

test_final_data_moves_nothing_on_xfs() {
	assert_filled_in_place xfs 300M
}

test_final_data_moves_nothing_on_btrfs() {
	assert_filled_in_place btrfs 192M
}

test_contents_are_seeded_and_incompressible() {
	local bytes
	mkdir final all
	age --dir final --size 32M --data final >/dev/null
	age --dir all --size 32M --data all --pace fast >/dev/null
	diff <(sum_tree final) <(sum_tree all)
	bytes=$(find final -type f -exec cat {} + | wc -c)
	assert_true "$(find final -type f -exec cat {} + | zstd --long=25 | wc -c) >= $bytes"
}

test_all_data_reaches_the_device() {
	need_fs ext4
	local loop before after
	loop=$(new_loop 64M)
	before=$(awk '{ print $7 }' "/sys/block/${loop#/dev/}/stat")
	age --device "$loop" --data all >result
	after=$(awk '{ print $7 }' "/sys/block/${loop#/dev/}/stat")
	assert_json result ".overwrites > 4 and ($after - $before) * 512 >= .allocated_bytes"
}

test_files_are_written_where_there_is_no_fallocate() {
	need_fs ext2
	age -o aged.img --fs ext2 --size 32M --fullness 90% --pace fast >result
	in_image aged.img assert_fullness 0.9 0.01
	assert_json result '.unwritten == false'
}

test_the_summary_warns_that_reads_will_not_reach_the_disk() {
	mkdir tree
	expect_status 0 ager run --dir tree --size 32M --profile "$FIXTURES/small"
	assert_grep '^data +none: .*never reaches the disk' stdout
	assert_grep '^stop +converged' stdout
}

test_geriatrix_tables_are_written() {
	mkdir tree
	age --dir tree --size 32M --age-table age --size-table size --depth-table depth >result
	assert_eq "$(head -qn 2 age size depth | paste -sd ,)" \
		"BUCKET FRACTION TYPE,0 0.200000 IDEAL,SIZE FRACTION TYPE,0 0.020000 IDEAL,DEPTH FRACTION TYPE,0 0.100000 IDEAL"
	assert_eq "$(grep '^5000 .* ACTUAL' size)" \
		"$(find tree -type f -printf '%s\n' | awk '$1 == 5000 { n++ } END { printf "5000 %f ACTUAL", n / NR }')"
}

run_tests "$@"
