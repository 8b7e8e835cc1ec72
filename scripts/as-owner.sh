#!/usr/bin/env bash
# Runs a command as the user behind sudo, if the checkout is theirs, so that `sudo make test`
# leaves no root-owned files in build/ to break their next plain `make`.
set -euo pipefail

owned_by_caller() {
	[[ ! -e $1 || $(stat -c %u "$1") == "$SUDO_UID" ]]
}

if [[ $EUID == 0 && ${SUDO_UID:-0} != 0 ]] && owned_by_caller . && owned_by_caller build; then
	exec setpriv --reuid "$SUDO_UID" --regid "${SUDO_GID:?}" --init-groups "$@"
fi
exec "$@"
