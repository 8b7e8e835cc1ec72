/*
 * The one zstd frame that stands for a given number of zeros in a stored image. It is spelled out
 * by the format, so it is written and checked without compressing or decompressing anything.
 */
#ifndef LIB_IMAGE_FORMAT_ZERO_FRAME_H
#define LIB_IMAGE_FORMAT_ZERO_FRAME_H

#include "lib/base/util.h"

/* In all of these, @content_bytes is not 0. */
uint32_t zero_frame_bytes(uint32_t content_bytes);

/* @frame has zero_frame_bytes(). */
void zero_frame_write(uint8_t *frame, uint32_t content_bytes);
bool zero_frame_matches(const uint8_t *frame, uint32_t content_bytes);

#endif
