# shellcheck shell=bash
# A one-node Slurm of a test's own. It has its own network, host name and processes, so it meets no
# other Slurm, and ends with the test.

need_slurm() {
	need_root
	need_command slurmctld slurmd sbatch munged ip
}

configure_slurm() {
	mkdir -p slurm/{state,spool}
	cat >slurm/slurm.conf <<-EOF
		ClusterName=test
		SlurmctldHost=node1(127.0.0.1)
		SlurmUser=root
		AuthInfo=socket=$PWD/slurm/munge
		StateSaveLocation=$PWD/slurm/state
		SlurmdSpoolDir=$PWD/slurm/spool
		SlurmctldPidFile=$PWD/slurm/slurmctld.pid
		SlurmdPidFile=$PWD/slurm/slurmd.pid
		ProctrackType=proctrack/linuxproc
		MailProg=/bin/true
		SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
		SlurmdParameters=config_overrides
		NodeName=node1 NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
		PartitionName=all Nodes=node1 Default=YES
	EOF
}

submit_to_new_slurm() {
	export SLURM_CONF=$PWD/slurm/slurm.conf
	hostname node1
	ip link set lo up
	# With 127.0.0.1 alone, getaddrinfo() takes it that there is no IPv4.
	ip address add 127.0.0.2/8 dev lo
	echo 127.0.0.1 localhost node1 >slurm/hosts
	mount --bind slurm/hosts /etc/hosts
	mungekey --keyfile slurm/key
	munged --force --key-file "$PWD/slurm/key" --socket "$PWD/slurm/munge" --pid-file "$PWD/slurm/munged.pid" \
		--log-file "$PWD/slurm/munged.log" --seed-file "$PWD/slurm/seed"
	slurmctld -L "$PWD/slurm/slurmctld.log"
	slurmd -L "$PWD/slurm/slurmd.log"
	sbatch "$1"
	# sbatch --wait looks ever more rarely.
	while [[ $(squeue --noheader) ]]; do sleep 0.1; done
	squeue --noheader --states all --array --format %T >slurm/states
}

# run_in_slurm SCRIPT: every task of it must complete.
run_in_slurm() {
	configure_slurm
	export -f submit_to_new_slurm
	# shellcheck disable=SC2016 # the inner shell expands it
	timeout --signal KILL 300 unshare --net --uts --pid --kill-child --mount-proc \
		bash -ec 'submit_to_new_slurm "$0"' "$1" || fail "Slurm failed: $(tail slurm/*.log)"
	[[ $(sort -u slurm/states) == COMPLETED ]] || fail "the tasks ended as $(xargs <slurm/states): $(tail slurm-*.out slurm/*.log)"
}
