#include "rollback/proof/tally.h"

#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/kernel.h"
#include "lib/dev/stack/disk.h"

#define EVENT "events/block/block_bio_queue"
#define SUM "nr_sector:"
/* Before Linux 6.3 swap, FAT and some others hand their pages to brd by this, and make no bio. */
#define PAGE_WRITER "bdev_write_page"

int tally_open(struct tally *tally, dev_t disk, struct error *err)
{
	struct instance *instance = &tally->instance;

	tally->watches_pages = !kernel_is_at_least(6, 3);
	if (instance_open(instance, err) ||
	    instance_write(instance, EVENT "/trigger", err,
			   "hist:keys=dev:vals=nr_sector if dev == %" PRIu32 " && !(rwbs ~ \"R*\")",
			   devno_to_kernel(disk)) ||
	    (tally->watches_pages &&
	     (instance_write(instance, "buffer_size_kb", err, "8") ||
	      instance_write(instance, "set_ftrace_filter", err, PAGE_WRITER) ||
	      instance_write(instance, "current_tracer", err, "function") ||
	      instance_write(instance, "tracing_on", err, "1"))))
		return error_wrap(err, "%s has no counters, and none can stand in",
				  disk_path(disk).text);
	return 0;
}

void tally_close(struct tally *tally)
{
	instance_close(&tally->instance);
}

static int check_no_pages(const struct tally *tally, struct error *err)
{
	bool written;
	char *text;

	if (instance_read(&tally->instance, "trace", &text, err))
		return -1;
	written = strstr(text, PAGE_WRITER);
	free(text);
	if (!written)
		return 0;
	tracefs_instance_file_clear(tally->instance.handle, "trace");
	return error_set(err, ENOTSUP, "the kernel wrote pages in a way that no trace shows");
}

int tally_read(const struct tally *tally, uint64_t *nr_sectors, struct error *err)
{
	const char *sum;
	char *text;

	if (instance_read(&tally->instance, EVENT "/hist", &text, err))
		return -1;
	/* The one row starts with a brace, and is missing until the first write. */
	sum = strchr(text, '{');
	sum = sum ? strstr(sum, SUM) : NULL;
	*nr_sectors = sum ? strtoull(sum + strlen(SUM), NULL, 10) : 0;
	free(text);
	return tally->watches_pages ? check_no_pages(tally, err) : 0;
}
