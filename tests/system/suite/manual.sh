#!/usr/bin/env bash
# The commands in the README, the tutorial and the campaign recipes, exactly as they stand there.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/slurm.sh
source "$ROOT/tests/lib/slurm.sh"

# commands_of PAGE [HEADING]: the page's ```sh blocks, or those under one heading.
commands_of() {
	awk -v heading="${2:-}" '
		/^```/ { fenced = !fenced; wanted = fenced && $0 == "```sh" && (heading == "" || here); next }
		!fenced && /^#/ { here = index($0, heading) }
		wanted' "$ROOT/$1"
}

run_page() {
	commands_of "$@" >page.sh
	assert_grep '(ager|imgstore) ' page.sh
	bash -euxo pipefail page.sh
}

test_the_readme_runs() {
	need_fs ext4
	need_command fio zstd
	local device
	device=$(new_loop 1G)
	DEV=$device run_page README.md
	assert_equals_image "$device" loaded.img.zst
	assert_grep '<svg' report.html
}

test_the_tutorial_runs() {
	need_fs ext4
	need_command fio zstd jq
	run_page docs/tutorial.md
	assert_grep '<svg' report.html
	assert_eq "$(loops_under "$PWD")" "" "loop devices left"
}

# Two hosts, each a folder of its own, behind a stand-in for ssh. The runs really happen there, and
# GNU parallel really has to fetch the results. Like sshd, the stand-in sets HOME and SHELL; without
# SHELL, GNU parallel starts no remote job and does not say why.
make_hosts() {
	mkdir -p hosts/root@node{1,2}
	cat >ssh <<-EOF
		#!/bin/bash
		while [[ \$1 == -* ]]; do [[ \$1 != -l ]] || { user=\$2@; shift; }; shift; done
		cd "$PWD/hosts/\$user\$1" && shift && echo "\$*" >>../log.\${PWD##*@} || exit 255
		[[ \$1 != -- ]] || shift
		HOME=\$PWD SHELL=$BASH exec bash -c "\$*"
	EOF
	chmod +x ssh
}

test_a_campaign_spreads_over_hosts_and_gathers_into_one_list_and_report() {
	need_fs ext4
	need_fs xfs
	need_command parallel rsync jq
	make_hosts
	export -n SHELL # as under cron or a CI runner
	HOME=$PWD PARALLEL_SSH=$PWD/ssh run_page docs/campaigns.md "GNU parallel"
	run_page docs/campaigns.md "Gathering"
	assert_eq "$(awk 'NR > 1 { print $2 }' jobs.log | sort -u | xargs)" "root@node1 root@node2" "the hosts used"
	assert_eq "$(find hosts -name '*.zst')" "" "images left on the hosts"
	assert_eq "$(imgstore list campaign | grep -c '\.img\.zst')" 8 "images listed"
	assert_grep 'xfs-wang-lanl-2' campaign.html
}

test_a_slurm_job_array_compares_images_and_gathers_into_one_report() {
	need_fs ext4
	need_fs xfs
	need_command fio jq
	need_slurm
	local device
	device=$(new_loop 320M)
	commands_of docs/campaigns.md Slurm >job.sh
	DEV=$device run_in_slurm job.sh
	run_page docs/campaigns.md "Gathering"
	assert_json campaign/ext4-node1.json '.finished and .host == "node1" and .images[1].fs == "ext4"'
	assert_json campaign/xfs-node1.json '.images[1].ratios."fio.write.bytes_per_second".value > 0'
	assert_eq "$(grep -o '>Machine [^<]*' campaign.html)" ">Machine 1: node1" "the machines"
	assert_grep '>ext4-node1: aged<' campaign.html
	assert_grep '>xfs-node1: aged<' campaign.html
}

run_tests "$@"
