/* What an image can leave out of a device: of one file system, or of each partition of a disk. */
#ifndef LIB_IMAGE_WRITE_SURVEY_H
#define LIB_IMAGE_WRITE_SURVEY_H

#include "lib/fs/old_records.h"
#include "lib/image/write/save.h"

/* All zeros is an empty one. */
struct survey {
	struct probe probe;
	struct fs *fs;		  /* if the device is one file system that can be read */
	struct json_object *disk; /* if it has a sound partition table: see disk_record.h */
	struct extent_set gaps;
	struct extent_set contents; /* all but the metadata, where only that is kept */
	struct old_records records;
};

/* @result->keep is what is asked for. Sets it to what can be had, and @result->fallback to why. */
int survey_device(struct survey *survey, struct block_source *src, struct image_save_result *result,
		  struct error *err);
void survey_free(struct survey *survey);

#endif
