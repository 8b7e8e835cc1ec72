/* What a ratio and its interval allow one to say, and how many rounds would allow more. */
#ifndef LIB_RESULTS_VERDICT_H
#define LIB_RESULTS_VERDICT_H

#include "lib/results/figures.h"

/* Two images are alike if neither's figure is more than this many per cent above the other's. */
#define ALIKE_PERCENT 3
#define ALIKE_WORDS "alike, within 3%"

enum verdict_kind {
	VERDICT_UNDECIDED,
	VERDICT_ALIKE,
	VERDICT_HIGHER,
	VERDICT_LOWER,
	NR_VERDICT_KINDS,
};

/* As JSON has them. */
extern const char *const verdict_names[NR_VERDICT_KINDS];

/* Each number is NAN where it does not apply. */
struct verdict {
	enum verdict_kind kind;
	double least_rounds; /* fewer decide nothing, whatever their values */
	double low, high;    /* the joint interval, which decides */
	/* If it is undecided: about how many rounds in all would show the ratio that was seen, */
	double rounds_for_ratio;
	/* and how many would show that equal images are alike, or a difference of ALIKE_PERCENT. */
	double rounds_for_alike;
};

/*
 * Judges one of @nr_together ratios, so that chance makes any of them higher or lower in under
 * 1 experiment of 20.
 */
struct verdict verdict_of(const struct metric_figures *figures, size_t nr_together);

/* What the 95% interval of @figures would say, were it all that there is to go by. */
enum verdict_kind verdict_at_face_value(const struct metric_figures *figures);

#endif
