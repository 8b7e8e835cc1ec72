#!/usr/bin/env bash
# The examples in --help, and those in the manual that name a reader's own disks and files.
#
# Each runs in a folder that has what it names. An absolute path is taken to lie under ./root, whose
# /dev has links to loop devices, so no example can reach the machine's own. Sizes are cut to 320M,
# and aging to 500 operations. manual.sh has the pages that run exactly as they stand.
# shellcheck disable=SC2016 # the examples and their scripts expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

make_images() {
	ager run --quiet --size 128M --fullness 40% --pace fast --timeline timeline.jsonl -o aged.img
	ager copy --quiet aged.img -o fresh.img
	imgstore save --quiet aged.img aged.img.zst
	imgstore save --quiet fresh.img fresh.img.zst
	make_gpt_disk disk.img
	imgstore save --quiet disk.img disk.img.zst
	ln fresh.img a.img
	ln aged.img b.img
	ln aged.img copy.img
}

make_texts() {
	mkdir images results timelines
	cp ./*.zst images
	cp timeline.jsonl timelines
	fragstat --files --json fresh.img | tee a.json before.json >results/fresh.json
	ager profile show --text meyer >home.profile
	e2freefrag aged.img | tee e2freefrag.txt bug-report.txt >customer.txt
}

make_scripts() {
	printf '#!/bin/sh\n%s\n' 'seq 9999 >mnt/bench && echo 12.5 ops/s' >bench.sh
	printf '#!/bin/sh\n%s\n' 'seq 9999 >mnt/load' >load.sh
	printf '#!/bin/sh\n%s\n' 'mount "$ROLLBACK_DEVICE" mnt && ./load.sh && umount mnt' >harness.sh
	chmod +x ./*.sh
}

make_home() {
	local commit
	mkdir -p root/{dev,mnt,srv} mnt scratch
	git init --quiet root/home/linux
	for commit in 1 2 3; do
		seq "${commit}000" >root/home/linux/file$commit
		git -C root/home/linux add .
		git -C root/home/linux -c user.name=agekit -c user.email=agekit@invalid commit --quiet -m "$commit"
	done
}

set_up_once() {
	need_fs ext4
	need_fs xfs
	need_command fio git jq e2freefrag
	make_images
	make_texts
	make_scripts
	make_home
}

# add_device NAME [IMAGE]
add_device() {
	local size=320M
	[[ -z ${2:-} ]] || size=$(size_of "$FIXTURES/$2")
	ln -s "$(new_loop "$size")" "root/dev/$1"
	[[ -z ${2:-} ]] || imgstore restore --quiet "$FIXTURES/$2.zst" "root/dev/$1"
}

# The first disk holds what an example reads or rolls back, and the others are blank.
add_devices() {
	local name
	while read -r name; do
		if [[ $name == sdb && $1 == *'save /dev/sdb '* ]]; then
			add_device sdb disk.img
		elif [[ $name == sdb* || $1 == 'imgstore verify '* ]]; then
			add_device "$name" aged.img
		else
			add_device "$name"
		fi
	done < <(grep -oP '/dev/\K\w+' <<<"$1" | sort -u || true)
}

add_mounts() {
	local name
	while read -r name; do
		add_device "$name" aged.img
		mount "root/dev/$name" "root/$name"
		cp -r root/home/linux "root/$name/data"
		cp -r root/home/linux "root/$name/projects"
	done < <(grep -oP '[ =]/\K(mnt|srv)' <<<"$1" | sort -u || true)
}

# blkparse's text for one write, which is then made.
add_trace() {
	local number
	number=$(stat -Lc %Hr,%Lr root/dev/sdb1)
	mkdir traces
	printf "$number 0 %d 0.000000000 1 %s W 2048 + 8 [dd]\n" 1 Q 2 D 3 C >traces/sdb1
	random_bytes 1 4K | put_bytes root/dev/sdb1 1M
}

# What an example takes over from a command that came before it.
add_past() {
	if [[ $1 != *'rollback record'* && $1 =~ --dirty\ ([a-z.]+) ]]; then
		rollback record --quiet --device root/dev/sdb -o "${BASH_REMATCH[1]}" -- ./harness.sh
	elif [[ $1 == *--trace\ * ]]; then
		add_trace
	elif [[ $1 == *'resume loop3.state'* ]]; then
		ager run --quiet --device "$(new_loop 320M | tee moved)" --max-ops 100 --state loop3.state
		cp "$(<moved)" root/dev/loop5
	elif [[ $1 != *'ager run'* && $1 == *'ager resume'* ]]; then
		ager run --quiet --force --size 128M --max-ops 100 -o aged.img.zst
	fi
}

outputs_of() {
	grep -oP '(-o |--save |--timeline | > ?|imgstore save [^|]* |imgstore restore - )\K[\w.-]+\.(img|zst|jsonl?|html|dirty|profile)(?= |$)' <<<"$1" || true
}

# shellcheck disable=SC2317 # the examples call these
stand_ins() {
	sudo() { "$@"; }
	ssh() { mkdir -p "$1/root/dev" && cd "$1" && add_device sdb1 && "${@:2}"; }
	curl() { cat "$FIXTURES/${2##*/}"; }
	ager() {
		[[ $1 != run && $1 != resume || $* =~ --like|--dry-run ]] || set -- "$@" --max-ops 500
		command ager "$@"
	}
}

localize() {
	sed -E 's,([ =])/,\1root/,g; s,~/,root/home/,g; s/size [0-9]+[GT]\b/size 320M/g; s/ --max-ops [0-9]+//'
}

# try EXAMPLE: it succeeds, and makes the files that it names.
try() {
	local example=$1 output
	cp -r --sparse=always "$FIXTURES" stage
	cd stage
	outputs_of "$example" | xargs rm -f
	add_devices "$example"
	add_mounts "$example"
	add_past "$example"
	[[ $example != *'&' ]] || example+=$'\nwait_until test -s record.pid; kill "$(<record.pid)"; wait $!'
	printf '$ %s\n' "$example"
	(stand_ins && eval "$(localize <<<"$example")")
	for output in $(outputs_of "$example"); do
		[[ -s $output ]] || fail "no $output after: $example"
	done
	cd ..
	release_devices "$PWD/stage"
	rm -r stage
}

# try_each LEAST: of the examples on standard input, each ended by a zero byte.
try_each() {
	local examples example
	mapfile -d '' examples
	assert_true "${#examples[@]} >= $1" "the number of examples"
	for example in "${examples[@]}"; do
		try "$example" </dev/null
	done
}

# examples_in_help PROGRAM
examples_in_help() {
	local words
	{ echo && "$1" --help | sed -En '/^Commands:/,/^$/s/^  ([a-z]+( [a-z]+)?)  .*/\1/p'; } |
		while read -ra words; do "$1" "${words[@]}" --help; done |
		sed -n '/^Examples:/,/^\(Usage\|$\)/s/^  //p' | sort -u | tr '\n' '\0'
}

# Blocks that start with a command.
examples_in_manual() {
	awk '
		FNR == 1 || !/^    / { if (block) printf "%s%c", block, 0; block = ""; inside = 0 }
		/^```/ { fenced = !fenced }
		fenced || !/^    / { next }
		block { block = block "\n" substr($0, 5) }
		!inside++ && /^    (sudo )?(ager|imgstore|rollback|fragstat|curl) [a-z-]/ { block = substr($0, 5) }
		END { if (block) printf "%s%c", block, 0 }' "$ROOT"/docs/*.md
}

test_the_examples_in_agers_help_run() {
	examples_in_help ager | try_each 15
}

test_the_examples_in_imgstores_help_run() {
	examples_in_help imgstore | try_each 15
}

test_the_examples_in_rollbacks_help_run() {
	examples_in_help rollback | try_each 12
}

test_the_examples_in_fragstats_help_run() {
	examples_in_help fragstat | try_each 12
}

test_the_indented_examples_in_the_manual_run() {
	examples_in_manual | try_each 20
}

run_tests "$@"
