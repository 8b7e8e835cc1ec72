/* How two recipes differ. */
#include <stdio.h>

#include "lib/fs/recipe/recipe.h"

/* mkfs leaves out a last group that would be too small. */
#define SIZE_SLACK_PART 64

bool recipe_has(const struct recipe *recipe, const char *name)
{
	for (size_t i = 0; i < recipe->nr_traits; i++)
		if (strcmp(recipe->traits[i].name, name) == 0)
			return strcmp(recipe->traits[i].value, "on") == 0;
	return false;
}

void recipe_waive(struct recipe *recipe, enum trait_origin origin)
{
	for (size_t i = 0; i < recipe->nr_traits; i++)
		if (recipe->traits[i].origin == origin)
			recipe->traits[i].waived = true;
}

bool recipe_suits_size(const struct recipe *recipe, uint64_t size_bytes)
{
	return size_bytes >= recipe->size_bytes &&
	       size_bytes - recipe->size_bytes <= size_bytes / SIZE_SLACK_PART;
}

bool recipe_differs(const struct recipe *wanted, const struct recipe *made, size_t index)
{
	return !wanted->traits[index].waived &&
	       strcmp(wanted->traits[index].value, made->traits[index].value) != 0;
}

bool recipe_differs_notably(const struct recipe *wanted, const struct recipe *made, size_t index)
{
	for (size_t i = 0; i < wanted->nr_traits && wanted->traits[index].is_place; i++)
		if (wanted->traits[i].origin == TRAIT_OF_SIZE && !wanted->traits[i].is_place &&
		    recipe_differs(wanted, made, i))
			return false;
	return recipe_differs(wanted, made, index);
}

/* Options can make an ext4 into what libblkid calls ext3, and all three have the same traits. */
bool recipe_is_kin(const struct recipe *a, const struct recipe *b)
{
	return strcmp(a->type, b->type) == 0 ||
	       (starts_with(a->type, "ext") && starts_with(b->type, "ext"));
}

static bool is_worth_naming(const struct recipe *a, const struct recipe *b, size_t index)
{
	const enum trait_origin origin = a->traits[index].origin;

	if (origin == TRAIT_LABEL || !recipe_differs_notably(a, b, index))
		return false;
	return origin != TRAIT_OF_SIZE || recipe_suits_size(a, b->size_bytes) ||
	       recipe_suits_size(b, a->size_bytes);
}

size_t recipe_name_differences(const struct recipe *a, const struct recipe *b, char *text,
			       size_t size_bytes)
{
	size_t count = 0;

	*text = '\0';
	if (!recipe_is_kin(a, b)) {
		snprintf(text, size_bytes, "type %s against %s", a->type, b->type);
		return 1;
	}
	for (size_t i = 0; i < a->nr_traits; i++) {
		const size_t length = strlen(text);

		if (is_worth_naming(a, b, i))
			snprintf(text + length, size_bytes - length, "%s%s %s against %s",
				 count++ ? "; " : "", a->traits[i].name, trait_shown(&a->traits[i]),
				 trait_shown(&b->traits[i]));
	}
	return count;
}
