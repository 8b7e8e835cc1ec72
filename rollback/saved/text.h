/* blkparse's text, in its default format. */
#ifndef ROLLBACK_SAVED_TEXT_H
#define ROLLBACK_SAVED_TEXT_H

#include "lib/text/reader.h"
#include "rollback/saved/event.h"

#define BLKPARSE_MAX_LINE_BYTES (16 * KIB)

/* Gives @fn each event. Fails if the summary at the end, where there is one, tells of a loss. */
int blkparse_read(struct text_reader *reader, event_fn *fn, void *ctx, struct error *err);

#endif
