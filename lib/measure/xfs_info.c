#include "lib/measure/xfs_info.h"

#include <ctype.h>
#include <stdio.h>

#include "lib/text/units.h"

static const char *const sections[] = { "meta-data", "data", "naming", "log", "realtime" };

static const struct {
	const char *section, *label;
	uint32_t key;
} figures[] = {
	{ "meta-data", "isize=", GEOMETRY_INODE_SIZE },
	{ "meta-data", "agcount=", INFO_GROUPS },
	{ "meta-data", "agsize=", GEOMETRY_GROUP_SIZE },
	{ "meta-data", "sectsz=", INFO_SECTOR_BYTES },
	{ "meta-data", "crc=", GEOMETRY_CRC },
	{ "meta-data", "finobt=", GEOMETRY_FINOBT },
	{ "meta-data", "sparse=", GEOMETRY_SPARSE },
	{ "meta-data", "spinodes=", GEOMETRY_SPARSE },
	{ "meta-data", "rmapbt=", GEOMETRY_RMAPBT },
	{ "meta-data", "reflink=", GEOMETRY_REFLINK },
	{ "data", "bsize=", INFO_BLOCK_BYTES },
	{ "data", "blocks=", INFO_BLOCKS },
	{ "data", "sunit=", GEOMETRY_STRIPE_UNIT },
	{ "data", "swidth=", GEOMETRY_STRIPE_WIDTH },
	{ "naming", "bsize=", GEOMETRY_FOLDER_BLOCK_SIZE },
	{ "log", "blocks=", GEOMETRY_LOG_SIZE },
	{ "realtime", "blocks=", INFO_REALTIME_BLOCKS },
};

static void find_section(struct xfs_info *info, const char *line)
{
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
		const char *rest = starts_with(line, sections[i]) ? line + strlen(sections[i]) : "";

		if (rest[strspn(rest, " \t")] == '=')
			info->section = sections[i];
	}
}

/* The digits after @label, where that starts a word; or NULL. */
static const char *find_value(const char *line, const char *label)
{
	for (const char *at = line; (at = strstr(at, label)); at++)
		if ((at == line || isspace((uint8_t)at[-1])) && isdigit((uint8_t)at[strlen(label)]))
			return at + strlen(label);
	return NULL;
}

int xfs_info_read(struct xfs_info *info, const char *line, uint64_t limit, struct error *err)
{
	find_section(info, line);
	for (size_t i = 0; i < ARRAY_SIZE(figures) && info->section; i++) {
		const char *at = strcmp(figures[i].section, info->section) == 0 ?
					 find_value(line, figures[i].label) :
					 NULL;
		const uint32_t key = figures[i].key;
		uint64_t value;
		char word[32];

		if (!at)
			continue;
		snprintf(word, sizeof(word), "%.*s", (int)strcspn(at, " \t(;\""), at);
		for (char *last = strchr(word, '\0') - 1; *last == ',' || *last == '.'; last--)
			*last = '\0';
		if (parse_count(word, &value, err))
			return -1;
		if (value >= limit)
			return error_set(err, ERANGE, "%s%s is too large", figures[i].label, word);
		info->has_changed |= info->is_known[key] && info->values[key] != value;
		info->values[key] = value;
		info->is_known[key] = true;
	}
	return 0;
}

void xfs_info_to_geometry(const struct xfs_info *info, uint64_t block_bytes,
			  struct geometry *geometry)
{
	for (enum geometry_key key = 0; key < NR_GEOMETRY_KEYS; key++) {
		const bool in_blocks = key == GEOMETRY_GROUP_SIZE || key == GEOMETRY_LOG_SIZE ||
				       key == GEOMETRY_STRIPE_UNIT || key == GEOMETRY_STRIPE_WIDTH;
		/* An xfs_info that does not name a feature is older than it. */
		const bool is_off = key >= GEOMETRY_CRC && info->is_known[INFO_SECTOR_BYTES];

		if (info->is_known[key] || is_off)
			geometry_set(geometry, key,
				     info->values[key] * (in_blocks ? block_bytes : 1));
	}
}
