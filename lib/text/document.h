/* The heading of every JSON document that may be saved: the name of its format, and a version. */
#ifndef LIB_TEXT_DOCUMENT_H
#define LIB_TEXT_DOCUMENT_H

#include "lib/text/jsonio.h"

/* The formats that one program writes and another reads. */
#define AGER_RUN_FORMAT "agekit-ager-run"
#define AGER_RUN_VERSION 1
#define ROLLBACK_RUN_FORMAT "agekit-rollback-run"
#define ROLLBACK_RUN_VERSION 1
#define ROLLBACK_COMPARE_FORMAT "agekit-rollback-compare"
#define ROLLBACK_COMPARE_VERSION 1
#define TIMELINE_FORMAT "agekit-timeline"
#define TIMELINE_VERSION 1

/* An object that has only its heading. */
struct json_object *document_new(const char *format, uint64_t version);

/* Fails unless @doc is of @format, which messages call @what, and no newer than @newest_version. */
int document_check(const struct json_object *doc, const char *format, uint64_t newest_version,
		   const char *what, struct error *err);

#endif
