/*
 * An experiment's result. It is kept as the JSON document itself, so that runs from an earlier
 * sitting are analysed and printed just as new ones are. docs/compare.md has the keys.
 */
#ifndef ROLLBACK_RESULT_RESULT_H
#define ROLLBACK_RESULT_RESULT_H

#include "lib/cli/cli.h"
#include "lib/text/document.h"

/* All zeros is none. */
struct result {
	struct json_object *doc;
	/* For each image, what has its "label" and "runs": in the result of run, the document. */
	struct json_object *subjects[CLI_MAX_LIST];
	uint32_t nr_images, reference;
	uint32_t nr_rounds; /* that are planned */
	bool is_paired;	    /* each round ran the images side by side */
	size_t nr_runs;
	struct json_object **runs;   /* by image, then by round; NULL for one that is yet to come */
	struct json_object *notices; /* a list of warnings that are of no one run */
	struct json_object *said;    /* the warnings printed so far, as keys */
};

/* Makes a document with an empty subject for each image. The caller sets the other counts. */
int result_init(struct result *result, uint32_t nr_images, uint32_t nr_rounds, struct error *err);
void result_free(struct result *result);

static inline bool result_is_comparison(const struct result *result)
{
	return result->nr_images > 1;
}

const char *result_label(const struct result *result, uint32_t image);

/* NULL if it has not been played. @round is from 1. */
struct json_object *result_run(const struct result *result, uint32_t image, uint32_t round);

/* Why @run, which may be NULL, is not counted; or NULL. */
const char *run_failure(const struct json_object *run);

/* Takes over @run, as the latest. Its key "run" must be a round that @image is yet to play. */
int result_add_run(struct result *result, uint32_t image, struct json_object *run,
		   struct error *err);

/* The image of the latest run, or the first. */
uint32_t result_last_image(const struct result *result);

/* Adds @text to the list @warnings, after the image's label where there are several. */
void result_put_warning(const struct result *result, uint32_t image, const char *text,
			struct json_object *warnings);

/* Each prints those of the list @warnings that have not been printed yet. */
void result_announce(struct result *result, const struct cli *cli, struct json_object *warnings);
void result_announce_run(struct result *result, const struct cli *cli, uint32_t image,
			 struct json_object *warnings);

#endif
