/* How closely a set of files follows a profile. */
#ifndef AGER_WORKLOAD_PROFILE_FIT_H
#define AGER_WORKLOAD_PROFILE_FIT_H

#include "ager/workload/profile/survivors.h"

/* Start with the profile, the newest file's birth tick, and zeros. */
struct fit {
	const struct profile *profile;
	uint64_t now_tick;
	uint64_t nr_files;
	uint64_t counts[NR_AXES][PROFILE_MAX_BINS];
};

/* A file counts in the first bin that is not below its value, or else in the last. */
void fit_add(struct fit *fit, const struct found_file *file);

/* The same for a planned file, born in @slot. */
void fit_add_slot(struct fit *fit, const struct slot *slot, uint64_t birth_tick,
		  const struct folders *folders);

/* How long ago @file was born, in a plan of @nr_ticks. */
double fit_age_seconds(const struct found_file *file, uint64_t nr_ticks);

/* The root of the mean, over the bins, of the squared difference between the shares. */
double fit_rmse(const struct fit *fit, enum profile_axis axis);

/*
 * The p-value of Pearson's chi-squared test: the chance that as many files, drawn at random from
 * the profile, would fit no better. Neighbouring bins are pooled until each expects five files.
 */
double fit_confidence(const struct fit *fit, enum profile_axis axis);

/* Adds "rmse", "confidence", "confidences" and "distributions" to @result; and prints them. */
void fit_report(const struct fit *fit, struct json_object *result);
void fit_print(const struct json_object *result);

/* The chance that a chi-squared variable with @degrees of freedom exceeds @statistic. */
double chi_squared_tail(double statistic, uint32_t degrees);

#endif
