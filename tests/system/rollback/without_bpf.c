/* rollback as it is built without clang or with an old libbpf: its BPF program is empty. */
#include "rollback/bpf/object.h"
#include "rollback/main.c" /* NOLINT(bugprone-suspicious-include) */

const unsigned char marker_object[] = { 0 };
const size_t marker_object_bytes = 0;
