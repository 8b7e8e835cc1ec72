/* Inside lib/fs/recipe: what the reader of each type builds its list with. */
#ifndef LIB_FS_RECIPE_TRAITS_H
#define LIB_FS_RECIPE_TRAITS_H

#include "lib/base/bytes.h"
#include "lib/fs/recipe/recipe.h"

/* Each sets the size, and adds every trait of its type but the label. */
int recipe_read_ext(struct recipe *recipe, struct block_source *src, struct error *err);
int recipe_read_xfs(struct recipe *recipe, struct block_source *src, struct error *err);
int recipe_read_btrfs(struct recipe *recipe, struct block_source *src, struct error *err);
int recipe_read_f2fs(struct recipe *recipe, struct block_source *src, struct error *err);

/* A part of the first. @nr_kept_blocks are those for more group descriptors. */
void recipe_add_ext_layout(struct recipe *recipe, struct block_source *src,
			   uint64_t nr_kept_blocks);

/* @option and @key are as in struct trait. An empty value is never asked for. */
struct trait *trait_add(struct recipe *recipe, const char *name, enum trait_origin origin,
			const char *option, const char *key, const char *fmt, ...)
	PRINTF_LIKE(6, 7);

struct trait *trait_add_number(struct recipe *recipe, const char *name, enum trait_origin origin,
			       const char *option, const char *key, uint64_t value);

/* Sets the argument of one that mkfs does not take as it is shown. */
void trait_ask_with(struct trait *trait, const char *fmt, ...) PRINTF_LIKE(2, 3);

/* One that "@option @name" switches on, and "@option ^@name" off. */
struct trait *trait_add_feature(struct recipe *recipe, const char *name, const char *option,
				bool on);

/* One that @option, with @key unless that is NULL, switches on, and that is otherwise off. */
struct trait *trait_add_switch(struct recipe *recipe, const char *name, const char *option,
			       const char *key, bool on);

#endif
