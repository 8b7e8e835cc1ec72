/* Inside ager/profile: building a distribution bin by bin, the same way for every source. */
#ifndef AGER_PROFILE_BINS_H
#define AGER_PROFILE_BINS_H

#include "ager/profile/profile.h"

/* A line of a profile, in either format. */
#define PROFILE_MAX_LINE_BYTES 4096

/* An age, a size or a depth, as people write them; not checked against the limits. */
int bins_parse_value(enum profile_axis axis, const char *text, double *value, struct error *err);

int bins_parse_nr_dirs(const char *text, uint32_t *nr_dirs, struct error *err);

/* The fields "value weight", or for a depth "value weight [folders]". The weight is the share. */
int bins_parse_row(enum profile_axis axis, char *const *fields, size_t nr_fields,
		   struct profile_bin *bin, struct error *err);

/* Fails unless @value is a possible age, size or depth. */
int bins_check_value(enum profile_axis axis, double value, struct error *err);

/* Checks @bin and inserts it in order of value. */
int bins_add(struct distribution *dist, enum profile_axis axis, struct profile_bin bin,
	     struct error *err);

double bins_total(const struct distribution *dist);

/* Turns the weights into shares. Fails if there is no weight. */
int bins_normalise(struct distribution *dist, enum profile_axis axis, struct error *err);

#endif
