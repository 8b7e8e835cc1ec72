/*
 * A walk for work whose visits in order are about half of it, and which seldom waits for a device.
 *
 * In chunk_walk_run() each thread has one chunk, and sleeps until its turn. Here there is one
 * thread a core and more chunks than threads: whichever thread finds the next chunk ready makes its
 * visit in order, and the others work ahead. So a worker is a chunk's place, not a thread.
 */
#ifndef LIB_IMAGE_CHUNK_PIPELINE_H
#define LIB_IMAGE_CHUNK_PIPELINE_H

#include "lib/image/chunk/walk.h"

/*
 * Runs @feed to its end, and closes it. @walk needs both visitors, and its leave() is not called.
 * Neither may block for good, as on a pipe.
 */
int chunk_pipeline_run(const struct chunk_walk *walk, struct chunk_feed *feed, struct error *err);

#endif
