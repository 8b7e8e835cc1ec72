/* How a file system was formatted, as its superblock tells; and formatting another the same way. */
#ifndef LIB_FS_RECIPE_RECIPE_H
#define LIB_FS_RECIPE_RECIPE_H

#include "lib/dev/source.h"
#include "lib/fs/mkfs.h"

#define RECIPE_MAX_TRAITS 64

/* What decides a trait when mkfs is not told. */
enum trait_origin {
	TRAIT_CHOSEN,	 /* its defaults, which is so for a block size that they pick by the size */
	TRAIT_OF_SIZE,	 /* the size: the length of the journal, the number of inodes */
	TRAIT_OF_DEVICE, /* the device: sectors and stripes */
	TRAIT_LABEL,
};

struct trait {
	const char *name;
	char value[512];
	enum trait_origin origin;
	/*
	 * mkfs is asked for it by @option, or cannot be if that is NULL. The argument is @key, if
	 * there is one, and then the value unless @key_alone.
	 */
	const char *option, *key;
	bool key_alone;
	char argument[64]; /* unless empty, it takes the place of both */
	bool is_derived;   /* it mostly follows from others, so it is asked for after them */
	bool negated;	   /* the key takes a ^ */
	bool essential;	   /* mkfs may refuse the device without it */
	bool is_place;	   /* of some structure, which any other difference of size moves */
	bool waived;	   /* it is neither asked for nor compared */
};

static inline const char *trait_shown(const struct trait *trait)
{
	return *trait->value ? trait->value : "none";
}

/* All zeros is none. Two of one type have the same traits in the same order. */
struct recipe {
	char type[32];
	uint64_t size_bytes; /* of the file system, which may not fill its device */
	struct trait traits[RECIPE_MAX_TRAITS];
	size_t nr_traits;
};

/* Whether there are recipes for @type: ext2/3/4, XFS, Btrfs and F2FS. */
bool recipe_knows(const char *type);

/* Fails with ENOTSUP for other types. Any failure leaves none. */
int recipe_read_source(struct recipe *recipe, struct block_source *src, struct error *err);

/* The same for a raw image or a device, which may be mounted. */
int recipe_read(struct recipe *recipe, const char *path, struct error *err);

/* The same for the file system that @path is in. It reads the device, which needs root. */
int recipe_read_mounted(struct recipe *recipe, const char *path, struct error *err);

/* What mkfs_run() would make of @request, by a trial in memory. Needs no root. */
int recipe_foretell(struct recipe *recipe, const struct mkfs_request *request, struct error *err);

/* Whether it has a trait of this @name, and that is on. */
bool recipe_has(const struct recipe *recipe, const char *name);

void recipe_waive(struct recipe *recipe, enum trait_origin origin);

/* Whether a device of @size_bytes is, but for rounding, of the size that @recipe was made for. */
bool recipe_suits_size(const struct recipe *recipe, uint64_t size_bytes);

/* Whether the two have the same list of traits. */
bool recipe_is_kin(const struct recipe *a, const struct recipe *b);

/* Whether trait number @index of @made is not as in @wanted, which is its kin. */
bool recipe_differs(const struct recipe *wanted, const struct recipe *made, size_t index);

/* The same, less a place that another difference explains. */
bool recipe_differs_notably(const struct recipe *wanted, const struct recipe *made, size_t index);

/*
 * Counts the differences, and writes as many as fit, such as "mixed mode on against off; node size
 * 4096 against 16384". It passes over the labels, and over what follows from another size.
 */
size_t recipe_name_differences(const struct recipe *a, const struct recipe *b, char *text,
			       size_t size_bytes);

/*
 * As mkfs_run(), with the options that make the file system as @wanted; at another size, those of
 * TRAIT_OF_SIZE are left to mkfs. It may format several times. What this mkfs cannot do is left
 * out without an error, so read the result and compare.
 */
int recipe_follow(const struct recipe *wanted, const struct mkfs_request *request,
		  const char *device_path, char **command_line, struct error *err);

#endif
