/* marker.bpf.c, compiled. The build makes the definitions. */
#ifndef ROLLBACK_BPF_OBJECT_H
#define ROLLBACK_BPF_OBJECT_H

#include <stddef.h>

extern const unsigned char marker_object[];
extern const size_t marker_object_bytes; /* 0 without clang, or with libbpf before 1.0 */

#endif
