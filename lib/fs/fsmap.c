#include "lib/fs/fsmap.h"

#include <linux/fsmap.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "lib/base/stop.h"
#include "lib/fs/free_runs.h"

#define RECORDS_PER_CALL 4096

static int fetch_records(int fd, const char *path, struct fsmap_head *head, struct error *err)
{
	if (ioctl(fd, FS_IOC_GETFSMAP, head) == 0)
		return stop_check(err);
	if (errno == ENOTTY || errno == ENOTSUP)
		return error_set(err, ENOTSUP, "%s: this kernel cannot list its free space", path);
	return error_errno(err, "%s: cannot list its free space", path);
}

static int walk_records(int fd, const char *path, struct fsmap_head *head, struct free_runs *runs,
			struct error *err)
{
	for (;; fsmap_advance(head)) {
		if (fetch_records(fd, path, head, err))
			return -1;
		for (uint32_t i = 0; i < head->fmh_entries; i++) {
			const struct fsmap *record = &head->fmh_recs[i];

			if ((record->fmr_flags & FMR_OF_SPECIAL_OWNER) &&
			    record->fmr_owner == FMR_OWN_FREE &&
			    free_runs_add(runs, record->fmr_physical, record->fmr_length, err))
				return -1;
		}
		if (!head->fmh_entries ||
		    (head->fmh_recs[head->fmh_entries - 1].fmr_flags & FMR_OF_LAST))
			return free_runs_finish(runs, err);
	}
}

int fsmap_walk_free(int fd, const char *path, fs_free_fn *fn, void *ctx, struct error *err)
{
	struct free_runs runs = { .fn = fn, .ctx = ctx };
	struct fsmap_head *head;
	struct stat status;
	int ret;

	if (fstat(fd, &status))
		return error_errno(err, "%s: cannot tell its device", path);
	head = calloc(1, fsmap_sizeof(RECORDS_PER_CALL));
	if (!head)
		return error_no_memory(err);
	head->fmh_count = RECORDS_PER_CALL;
	head->fmh_keys[0].fmr_device = (uint32_t)status.st_dev;
	head->fmh_keys[1] = (struct fsmap){
		.fmr_device = (uint32_t)status.st_dev,
		.fmr_flags = UINT32_MAX,
		.fmr_physical = UINT64_MAX,
		.fmr_owner = UINT64_MAX,
		.fmr_offset = UINT64_MAX,
	};
	ret = walk_records(fd, path, head, &runs, err);
	free(head);
	return ret;
}
