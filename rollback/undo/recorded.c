#include "rollback/undo/recorded.h"

#include "lib/image/omissions.h"
#include "lib/text/jsonio.h"
#include "rollback/undo/spot_check.h"

/* With --force a mismatch is no refusal; but nothing less than a scan can be trusted then. */
static int mismatch(const struct baseline *baseline, struct dirty_set *dirty, struct error *err)
{
	const struct error cause = *err;

	if (cause.code != EBADMSG)
		return -1;
	if (!baseline->args->force)
		return error_set(err, EBADMSG,
				 "%s; if this is the right image, use --scan to compare everything",
				 cause.text);
	dirty_doubt(dirty, "%s", cause.text);
	return 0;
}

int recorded_check_rest(const struct baseline *baseline, struct dirty_set *dirty, uint32_t nr_spots,
			struct error *err)
{
	if (image_add_old_records(baseline->image, baseline->dev, &dirty->ranges, err))
		return -1;
	if (spot_check(baseline, &dirty->ranges, nr_spots, err) == 0)
		return 0;
	if (err->code == EBADMSG)
		error_wrap(err, "the wrong image, or writes that were not traced");
	return mismatch(baseline, dirty, err);
}

int recorded_load(const struct baseline *baseline, const char *path, struct recording *recording,
		  struct error *err)
{
	struct dirty_set *dirty = &recording->dirty;
	struct text_reader *reader;
	bool same;
	int ret;

	if (text_open(&reader, path, JSON_MAX_BYTES, err))
		return -1;
	ret = recording_read(recording, reader, err);
	text_close(reader);
	if (ret || landmarks_compare(&recording->landmarks, baseline->image, &same, err))
		return -1;
	if (device_mark_check(&recording->device, baseline->dev, dirty, err))
		return error_wrap(err, "%s", path);
	if (!same) {
		error_set(err, EBADMSG, "%s: is not what %s held when the recording began",
			  baseline->args->image, baseline->args->device);
		if (mismatch(baseline, dirty, err))
			return -1;
	}
	/* The benchmark may have made a file system of its own, which is ours to overwrite. */
	if (!dirty_is_complete(dirty))
		return baseline_check_owner(
			baseline, recording->landmarks.count ? recording->device.uuid : NULL, err);
	return recorded_check_rest(baseline, dirty, SPOTS_QUICK, err);
}
