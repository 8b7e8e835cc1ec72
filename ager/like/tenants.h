/* The twin's files: those that the profile's plan would leave at its end, without the churn. */
#ifndef AGER_LIKE_TENANTS_H
#define AGER_LIKE_TENANTS_H

#include "ager/like/site.h"
#include "ager/workload/profile/survivors.h"

/* Start with the profile and zeros. A twin that is all but empty has no files. */
struct tenants {
	struct profile profile;
	struct census census;
	struct folders folders;
	struct survivors survivors;
	bool are_created;
	uint64_t last_spare_number;
	uint32_t nr_numbers_passed;
};

/*
 * Plans files for @budget_bytes of the goal's space; @reference_bytes is the reference's size, or
 * 0. Call tenants_free() even if it fails.
 */
int tenants_plan(struct tenants *tenants, const struct workload_goal *goal, uint64_t budget_bytes,
		 uint64_t reference_bytes, struct error *err);
void tenants_free(struct tenants *tenants);

/* Makes the folders, and the files empty: for where inodes need space that will not be there. */
int tenants_create(struct tenants *tenants, struct site *site, struct error *err);

/* For where the space is given out a little at a time. */
struct supply {
	/* Frees more if need be, and says how much of @wanted_bytes can be had: all, once it has no
	 * more. */
	int (*ask)(struct supply *supply, uint64_t wanted_bytes, uint64_t *granted_bytes,
		   struct error *err);
};

/*
 * Gives the files their space until there is none. The rest are left out, or removed. @supply may
 * be NULL.
 */
int tenants_move_in(struct tenants *tenants, struct site *site, struct supply *supply,
		    struct error *err);

struct spare_name {
	char text[24];
};

/* A number that no other file has, as the name of one in the root. */
struct spare_name tenants_spare_name(struct tenants *tenants);

#endif
