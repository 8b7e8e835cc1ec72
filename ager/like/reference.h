/* The file system that --like names, and the target that follows from it. */
#ifndef AGER_LIKE_REFERENCE_H
#define AGER_LIKE_REFERENCE_H

#include "ager/target/target.h"
#include "lib/measure/result.h"

struct reference {
	const char *name;
	struct result result;
	uint64_t size_bytes; /* with its metadata; 0 if it is not known */
	double free_share;   /* of that size; 0 if it is not known */
	double fullness;     /* as statfs is to count it, if the user chose one; else 0 */
	char *mkfs_options;
};

/*
 * Measures or reads @path, and prints its warnings. @partition and @fullness may be 0. The caller
 * releases *@out even if it fails.
 */
int reference_load(struct reference **out, const char *path, uint64_t partition, double fullness,
		   const struct cli *cli, struct error *err);

/*
 * Gives @target the type, size and block size that the user left open, and says what it assumed.
 * Fails, naming the option, where the reference does not tell either.
 */
int reference_shape_target(struct reference *reference, struct target_args *target,
			   const struct cli *cli, struct error *err);

/* Has an XFS formatted with the reference's inode size, groups and features, where it has them. */
void reference_shape_format(const struct reference *reference, struct format *format,
			    const struct cli *cli);

/* Whether it is a mounted XFS's: the kernel does not list the spare blocks that xfs_db does. */
static inline bool reference_omits_spares(const struct reference *reference)
{
	return reference->result.device_bytes && strcmp(reference->result.fs, "xfs") == 0;
}

/* Fails, with the reason, unless free space can be shaped on a file system of @type. */
int reference_check_type(const char *type, struct error *err);

/* @reference may be NULL. */
void reference_free(struct reference *reference);

#endif
