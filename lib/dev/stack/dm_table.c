/* By the one ioctl: libdevmapper would make nodes in /dev, and print its own errors. */
#include "lib/dev/stack/dm_table.h"

#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <xxhash.h>

#include "lib/base/fdio.h"

#define FIRST_BUFFER_BYTES (16 * KIB)
#define MAX_BUFFER_BYTES (64 * MIB)

/* The answer may hold a key. */
static void release(struct dm_ioctl *answer, size_t size_bytes)
{
	explicit_bzero(answer, size_bytes);
	free(answer);
}

static struct dm_ioctl *ask(int control_fd, dev_t devno, size_t *size_bytes)
{
	for (*size_bytes = FIRST_BUFFER_BYTES; *size_bytes <= MAX_BUFFER_BYTES; *size_bytes *= 4) {
		struct dm_ioctl *answer = calloc(1, *size_bytes);
		int ret;

		if (!answer)
			break;
		*answer = (struct dm_ioctl){
			.version = { DM_VERSION_MAJOR },
			.data_size = (uint32_t)*size_bytes,
			.data_start = sizeof(*answer),
			.flags = DM_STATUS_TABLE_FLAG | DM_SECURE_DATA_FLAG,
			.dev = devno,
		};
		ret = ioctl(control_fd, DM_TABLE_STATUS, answer);
		if (!ret && !(answer->flags & DM_BUFFER_FULL_FLAG))
			return answer;
		release(answer, *size_bytes);
		if (ret)
			break;
	}
	return NULL;
}

/* Its words are "MAJOR:MINOR SECTOR". */
static void parse_linear(const char *words, struct dm_segment *segment)
{
	char *end;
	const uint32_t major_number = (uint32_t)strtoul(words, &end, 10);
	const uint32_t minor_number = (uint32_t)strtoul(end + 1, &end, 10);

	segment->onto = makedev(major_number, minor_number);
	segment->onto_bytes = strtoull(end, NULL, 10) * KERNEL_SECTOR_BYTES;
}

static void add_segment(struct dm_table *table, const struct dm_target_spec *target)
{
	struct dm_segment *segment = &table->segments[table->count++];
	const char *type = target->target_type, *words = (const char *)(target + 1);
	const bool linear = strcmp(type, "linear") == 0;
	const bool has_key = strcmp(type, "crypt") == 0 || strcmp(type, "integrity") == 0;

	segment->range =
		(struct extent){ target->sector_start * KERNEL_SECTOR_BYTES,
				 (target->sector_start + target->length) * KERNEL_SECTOR_BYTES };
	if (linear)
		parse_linear(words, segment);
	table->is_linear &= linear;
	table->is_one_to_one &= linear || strcmp(type, "striped") == 0;
	table->has_copies |= strcmp(type, "raid") == 0 || strcmp(type, "mirror") == 0;
	table->digest = XXH64(&segment->range, sizeof(segment->range), table->digest);
	table->digest = XXH64(type, strlen(type), table->digest);
	if (!has_key)
		table->digest = XXH64(words, strlen(words), table->digest);
}

int dm_table_read(struct dm_table *table, dev_t devno, struct error *err)
{
	int control_fd = open("/dev/mapper/control", O_RDONLY | O_CLOEXEC);
	size_t size_bytes = 0;
	struct dm_ioctl *answer = control_fd < 0 ? NULL : ask(control_fd, devno, &size_bytes);
	int ret = answer ? 0 : error_errno(err, "cannot read a device-mapper table");

	fd_close(&control_fd);
	*table = (struct dm_table){ .is_linear = true, .is_one_to_one = true };
	if (ret)
		return -1;
	table->segments = calloc(answer->target_count + 1, sizeof(*table->segments));
	if (!table->segments)
		ret = error_no_memory(err);
	for (uint32_t at = 0; !ret && table->count < answer->target_count;) {
		const struct dm_target_spec *target =
			(const void *)((const char *)answer + answer->data_start + at);

		add_segment(table, target);
		at = target->next;
	}
	release(answer, size_bytes);
	return ret;
}

void dm_table_free(struct dm_table *table)
{
	free(table->segments);
	*table = (struct dm_table){ 0 };
}
