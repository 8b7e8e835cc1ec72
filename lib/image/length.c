#include "lib/image/length.h"

#include "lib/image/opened.h"

static enum shortfall find_shortfall(struct image *image)
{
	struct block_source *src = image->partition ? image_source(image) : image->whole;
	struct error ignored;

	if (image->shortfall_is_known || !image->facts.size_is_known)
		return image->shortfall;
	/* There would be no gaps, had its file system been cut short. */
	if (image->facts.gap_bytes && !image->has_table)
		return SHORTFALL_NONE;
	if (!src && (image->partition || image_glimpse(image, &src, &ignored)))
		return SHORTFALL_NONE;
	image->shortfall = length_find_shortfall(src, &image->missing);
	image->shortfall_is_known = true;
	return image->shortfall;
}

/* A stored one is whole as a file, and holds all that there was to save. */
int image_check_complete(struct image *image, struct error *err)
{
	if (find_shortfall(image) != SHORTFALL_OF_DATA || image_is_stored(image))
		return 0;
	return error_set(err, EUCLEAN, "%s; copy it again, or keep what is left with imgstore save",
			 image->missing.text);
}

const char *image_table_warning(const struct image *image)
{
	return *image->table_warning.text ? image->table_warning.text : NULL;
}

const char *image_length_warning(struct image *image)
{
	const enum shortfall shortfall = find_shortfall(image);

	if (shortfall > SHORTFALL_OF_TABLE ||
	    (shortfall == SHORTFALL_OF_TABLE && !image->facts.gpt_is_moved))
		return image->missing.text;
	return image->partition ? image_table_warning(image) : NULL;
}
