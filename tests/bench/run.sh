#!/usr/bin/env bash
# Runs the benchmarks, one at a time: tests/bench/run.sh [PATTERN...]
set -uo pipefail
cd "$(dirname "$0")/../.." || exit

echo "Linux $(uname -r), $(nproc) x$(sed -n 's/^model name[^:]*://p;T;q' /proc/cpuinfo)"
status=0
while read -r script; do
	"$script" </dev/null || status=1
done < <(find tests/bench -mindepth 2 -name '*.sh' -perm -u+x | sort | grep -F -f <(printf '%s\n' "${@:-}"))
exit "$status"
