#!/usr/bin/env bash
# rollback run --save and rollback promote: a new baseline from a run.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"
# shellcheck source=../../lib/signals.sh
source "$ROOT/tests/lib/signals.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	make_used_image ext4 32M ext4.zst
}

# set_up [IMAGE]: sets $image and $device, and $run and $promote to the starts of command lines.
set_up() {
	image=${1:-$FIXTURES/ext4.zst}
	device=$(restored_loop "$image")
	run=(rollback run --image "$image" --device "$device" --mount mnt)
	promote=(rollback promote --image "$image" --device "$device")
}

# load FOLDER: writes, deletes, and allocates without writing; then notes the files in `sums`.
load() {
	"$CHURN" "$1" 5 40 && rm "$(find "$1" -name 'f*' -size +8 | head -n 1)" &&
		fallocate -l 1M "$1/unwritten" && (cd "$1" && find . -type f | sort | xargs cksum) >sums
}
load_device() {
	mkdir -p mnt && mount "$ROLLBACK_DEVICE" mnt && load mnt && umount mnt
}
export -f load load_device

# assert_has_the_load IMAGE: as zstd, fsck and the kernel see it.
assert_has_the_load() {
	zstd -qdf --sparse "$1" -o seen.img
	check_fs seen.img
	mkdir -p seen
	mount -o loop,ro seen.img seen
	(cd seen && find . -type f | sort | xargs cksum) | diff - sums
	umount seen
}

test_the_state_after_the_command_becomes_an_image_that_the_device_equals() {
	set_up
	expect_status 0 "${run[@]}" --save new.zst --json -- bash -c 'load mnt'
	assert_json stdout '.runs[0].complete and .saved.image == "new.zst" and .saved.copied_bytes > 0'
	assert_json stdout ".saved.file_bytes == $(size_of new.zst) and .saved.parent == .digest"
	assert_equals_image "$device" new.zst
	assert_has_the_load new.zst
	imgstore verify new.zst
	"$BUILD/tests/system/imgstore/reference_reader" found.img <new.zst >/dev/null
	cmp found.img seen.img
	rollback run --image new.zst --device "$device" --mount mnt --assume-restored --verify -- rm mnt/unwritten
}

test_xfs_and_btrfs_are_saved_too() {
	local type
	for type in xfs btrfs; do
		need_fs $type
		make_used_image $type 300M $type.zst
		set_up $type.zst
		"${run[@]}" --assume-restored --mount-options discard --save new-$type.zst -- bash -c 'load mnt'
		assert_equals_image "$device" new-$type.zst
		assert_has_the_load new-$type.zst
	done
}

test_with_any_gaps_and_any_tracer_the_device_is_as_a_restore_would_leave_it() {
	local gaps tracer
	set_up
	for gaps in fill skip; do
		for tracer in auto scan; do
			scribble "$device"
			"${run[@]}" --gaps $gaps --tracer $tracer --force --save new.zst -- bash -c 'load mnt'
			imgstore verify --gaps $gaps new.zst "$device"
			assert_has_the_load new.zst
		done
	done
}

# No trace shows it: debugfs gives the file blocks that were free, and writes nothing to them.
test_blocks_that_are_allocated_and_never_written_are_saved_as_the_device_has_them() {
	local gaps
	set_up
	for gaps in zero fill skip; do
		scribble "$device"
		rollback run --image "$image" --device "$device" --gaps $gaps --force --save new.zst -- bash -ec '
			printf "%s\n" "write /dev/null raw" "fallocate raw 0 99" "sif raw size 102400" "sif raw block[4] 100" |
				debugfs -w "$ROLLBACK_DEVICE"
			debugfs -R "cat raw" "$ROLLBACK_DEVICE" >expected'
		assert_eq "$(size_of expected)" 102400
		[[ $gaps == zero ]] || ! cmp -s -n 102400 expected /dev/zero || fail "the file shows no old bytes"
		zstd -qdf new.zst -o new.img
		debugfs -R "cat raw" new.img | cmp - expected
		imgstore verify --gaps $gaps new.zst "$device"
	done
}

test_a_raw_parent_and_a_file_as_the_device() {
	zstd -qd "$FIXTURES/ext4.zst" -o parent.img
	cp parent.img device.img
	expect_status 0 rollback run --image parent.img --device device.img --mount mnt --save new.zst --json -- bash -c 'load mnt'
	assert_json stdout '.saved.copied_bytes == 0 and .saved.keep == "used" and .saved.parent == .digest'
	assert_equals_image device.img new.zst
	assert_has_the_load new.zst
}

test_a_released_image_keeps_its_aging_and_gains_a_chain() {
	local first second
	set_up "$ROOT/tests/samples/ager/drift-v1.img.zst"
	"${run[@]}" --prepare 'echo ready' --save one.zst -- sh -c 'seq 9999 >mnt/one'
	assert_equals_image "$device" one.zst
	rollback run --image one.zst --device "$device" --mount mnt --save two.zst -- touch $'mnt/\e[2J'
	imgstore info --json "$image" >old.json
	first=$(jq -r .digest old.json)
	second=$(imgstore info --json one.zst | jq -r .digest)
	expect_status 0 imgstore info --json two.zst
	assert_json stdout "[.provenance.chain[].parent] == [\"$first\", \"$second\"]"
	assert_json stdout ".provenance | [.workload, .seed, .mkfs, .stop] == $(jq -c '.provenance | [.workload, .seed, .mkfs, .stop]' old.json)"
	assert_json stdout ".provenance.free.bytes < $(jq .provenance.free.bytes old.json)"
	expect_status 0 imgstore info two.zst
	assert_grep "^parent +$second" stdout
	assert_grep "^its parent +$first" stdout
	assert_grep "^  command +sh -c 'seq 9999 >mnt/one'" stdout
	assert_grep '^  prepare +echo ready' stdout
	assert_grep '^files .*\(as aged\)' stdout
	assert_no_grep $'\e' stdout
	rollback run --image two.zst --device "$device" --save other.zst -- mkfs.ext2 -qF "$device"
	expect_status 0 imgstore info --json other.zst
	assert_json stdout '.fs == "ext2" and (.provenance | .workload? == null and (.chain | length) == 3)'
}

test_what_the_parent_keeps_is_kept_but_never_only_metadata() {
	imgstore save --keep all --frame-size 64K --level 1 "$FIXTURES/ext4.zst" all.zst
	imgstore save --keep metadata "$FIXTURES/ext4.zst" metadata.zst
	set_up all.zst
	"${run[@]}" --save new.zst -- bash -c 'load mnt'
	expect_status 0 imgstore info --json new.zst
	assert_json stdout '.gap_bytes == 0 and .frame_bytes == 65536 and .provenance.level == 1'
	assert_equals_image "$device" new.zst
	set_up metadata.zst
	"${run[@]}" --force --save new.zst -- bash -c 'load mnt'
	assert_has_the_load new.zst
	expect_status 0 imgstore info --json new.zst
	assert_json stdout '.provenance.keep == "used" and .contents == "omitted"'
}

test_hollow_files_stay_hollow_but_for_what_is_written_to_them() {
	local way
	ager run --quiet --size 32M --pace fast --data hollow -o hollow.zst >/dev/null
	set_up hollow.zst
	for way in auto:zero auto:fill scan:fill scan:zero; do
		expect_status 0 "${run[@]}" --tracer ${way%:*} --gaps ${way#*:} --force --save new.zst -- bash -ec '
			find mnt -type f -size +60k | sort | head -n 2 >names
			dd if=/dev/zero of="$(head -n 1 names)" bs=32k count=1 conv=notrunc'
		imgstore verify --gaps ${way#*:} new.zst "$device"
		assert_true "$(size_of new.zst) < 500000" "the size after $way"
		imgstore restore --force --gaps fill new.zst filled.img
		mount -o loop,ro filled.img mnt
		cmp -n 32k "$(head -n 1 names)" /dev/zero
		if [[ $way == scan:zero ]]; then
			assert_grep 'cannot stay hollow' stderr
			imgstore info --json new.zst >info.json
			assert_json info.json '.contents == "zeros"'
		else
			expect_status 1 cmp -n 32k "$(tail -n 1 names)" /dev/zero
		fi
		umount mnt
		rm filled.img
	done
}

test_a_file_system_that_the_command_grows_is_saved_whole() {
	set_up
	device=$(new_loop 48M)
	scribble "$device"
	rollback run --image "$image" --device "$device" --save same.zst -- bash -c load_device
	assert_eq "$(zstd -dc same.zst | wc -c)" $((32 << 20))
	rollback run --image "$image" --device "$device" --save grown.zst -- bash -c 'resize2fs -f $ROLLBACK_DEVICE && load_device'
	assert_equals_image "$device" grown.zst
	assert_has_the_load grown.zst
}

test_a_command_that_fails_or_is_interrupted_saves_nothing() {
	set_up
	expect_error 1 'status 3.*rolled back, and nothing is saved' "${run[@]}" --save new.zst --json -- bash -c 'load mnt; exit 3'
	assert_json stdout '.saved == null'
	expect_error 1 'nothing is saved' "${run[@]}" --save new.zst --conclude false -- bash -c 'load mnt'
	"${run[@]}" --save new.zst -- bash -c 'trap "exit 0" TERM; load mnt; touch ready; while :; do sleep 0.05; done' &
	wait_until test -e ready
	kill $!
	expect_status 1 wait $!
	assert_equals_image "$device" "$image"
	expect_status 1 rollback record --device "$device" -o dirty -- bash -c 'load_device; false'
	expect_error 1 'its command failed.*--scan' "${promote[@]}" --dirty dirty -o new.zst
	[[ ! -e new.zst ]] || fail "an image was saved"
}

test_what_cannot_take_the_image_is_refused_before_the_command_runs() {
	set_up
	echo precious >taken
	expect_error 1 'taken: already exists' "${run[@]}" --save taken -- touch ran
	expect_error 1 'nowhere/new.zst: cannot create' "${run[@]}" --save nowhere/new.zst -- touch ran
	expect_error 1 'are the same file' "${run[@]}" --force --save "$image" -- touch ran
	expect_error 1 'are the same file' "${promote[@]}" --force --scan -o loop.*
	expect_error 1 'not a regular file' "${run[@]}" --save - -- touch ran
	expect_error 2 'excludes --repeat' "${run[@]}" --save new.zst --repeat 2 -- touch ran
	expect_error 2 'two files' "${run[@]}" --save new.zst -o new.zst -- touch ran
	expect_error 2 'exactly one of' "${promote[@]}" -o new.zst
	[[ ! -e ran && ! -e new.zst && $(<taken) == precious ]] || fail "a refusal came too late"
}

test_a_save_that_fails_leaves_the_work_on_the_device() {
	set_up
	mkdir small
	mount -t tmpfs -o size=64k tmpfs small
	expect_error 1 'No space left.*NOT rolled back.*promote --scan' "${run[@]}" --save small/new.zst -- bash -c 'load mnt'
	assert_eq "$(ls -A small)" ""
	expect_status 0 "${promote[@]}" --scan --command 'the load' -o new.zst
	assert_equals_image "$device" new.zst
	assert_has_the_load new.zst
	expect_status 0 imgstore info new.zst
	assert_grep '^  command +the load$' stdout
}

test_a_damaged_frame_of_the_parent_is_not_copied() {
	random_bytes 1 24M >raw
	imgstore save raw parent.zst
	set_up parent.zst
	rollback record --device "$device" -o dirty -- bash -c 'poke $ROLLBACK_DEVICE 1048576 4096'
	flip_bit parent.zst 23000000
	expect_error 1 'nothing is saved.*parent.zst: is damaged at offset 22' "${promote[@]}" --dirty dirty -o new.zst
	[[ ! -e new.zst ]] || fail "an image was saved"
}

test_promote_takes_a_dirty_set_and_scans_once_that_is_out_of_date() {
	set_up
	rollback record --device "$device" -o dirty -- bash -c load_device
	expect_status 0 "${promote[@]}" --dirty dirty -o new.zst --verify --json
	assert_json stdout '.complete and .verified and .scanned == false and .saved.copied_bytes > 0'
	assert_equals_image "$device" new.zst
	assert_has_the_load new.zst
	expect_status 0 imgstore info --json new.zst
	assert_json stdout '.provenance.chain[0].command == "bash -c load_device"'
	expect_error 1 'new.zst: is not what .* held' rollback promote --image new.zst --device "$device" --dirty dirty -o wrong.zst
	mount "$device" mnt
	(cd mnt && seq 99999 >late && find . -type f | sort | xargs cksum) >sums
	umount mnt
	expect_error 0 'not proved complete.*scanning' "${promote[@]}" --dirty dirty -o late.zst
	assert_equals_image "$device" late.zst
	assert_has_the_load late.zst
}

test_a_write_that_the_trace_cannot_see_is_saved() {
	random_bytes 1 24M >raw
	imgstore save raw parent.zst
	set_up parent.zst
	expect_status 0 rollback run --image parent.zst --device "$device" --save new.zst --json -- \
		bash -c 'poke loop.* 23000000 100 && cp loop.* expected'
	assert_json stdout '.runs[0] | .complete == false and .scanned'
	assert_equals_image expected new.zst
}

test_verify_finds_an_earlier_stray_write_before_the_image_could_lack_it() {
	random_bytes 1 24M >raw
	imgstore save raw parent.zst
	set_up parent.zst
	poke "$device" 23000064 512
	cp loop.* expected
	expect_error 1 'outside the traced ranges; new.zst has those changes too' \
		rollback run --image parent.zst --device "$device" --assume-restored --verify --save new.zst -- true
	assert_equals_image expected new.zst
	assert_equals_image "$device" new.zst
}

load_the_file_again() {
	rm -f new.zst
	cp loaded.img device.img
}

test_a_kill_at_any_moment_loses_nothing() {
	local fifths
	set_up
	ROLLBACK_DEVICE=$device load_device
	cp loop.* loaded.img
	promote=(rollback promote --image "$image" --device device.img --scan -o new.zst)
	load_the_file_again
	time_command "${promote[@]}"
	for fifths in 1 2 3 4; do
		interrupt KILL $((span * fifths / 5)) load_the_file_again "${promote[@]}"
		[[ -e new.zst ]] || "${promote[@]}"
		rollback apply --image new.zst --device device.img --scan
		assert_equals_image device.img new.zst
		assert_has_the_load new.zst
	done
	assert_eq "$(find . -name '.agekit*')" "" "what is left"
}

run_tests "$@"
