#!/bin/sh
# embed.sh [OBJECT]: prints a C file that holds the compiled BPF program, or that holds none.
set -eu
echo '#include "rollback/bpf/object.h"'
echo '_Alignas(8) const unsigned char marker_object[] = {'
[ $# = 0 ] || od -An -v -tu1 "$1" | sed 's/[0-9][0-9]*/&,/g'
echo '0 };'
echo 'const size_t marker_object_bytes = sizeof(marker_object) - 1;'
