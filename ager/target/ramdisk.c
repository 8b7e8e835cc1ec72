/* -o: a file system in memory, or wherever backing.c finds room, saved at the end. */
#include "ager/target/kind.h"

#include <stdio.h>
#include <unistd.h>

#include "ager/target/backing.h"
#include "ager/target/paths.h"
#include "lib/base/clock.h"
#include "lib/image/apply/restore.h"
#include "lib/image/write/save.h"
#include "lib/text/units.h"

#define TEND_INTERVAL_NS UINT64_C(100000000)

static int open_ramdisk(struct target *target, enum target_use use, struct error *err)
{
	if (use == TARGET_LOOK)
		return 0;
	if (target_prepare_to_mount(target, use, err) ||
	    outfile_open(&target->out, target->name, target->args.force || use == TARGET_RESUME,
			 err))
		return -1;
	if (target->out.is_stream)
		return error_set(err, EINVAL, "%s: is not a regular file; name a file to write",
				 target->name);
	return 0;
}

static int make_ramdisk(struct target *target, const struct target_needs *needs, struct error *err)
{
	/* Random bytes gain nothing from large frames, and rollback reads small ones sooner. */
	target->frame_bytes = needs->kept_bytes ? 64 * KIB : 0;
	target->shedder.shedding = needs->shedding;
	return backing_open(target, needs, err);
}

static int create_ramdisk(struct target *target, const struct target_needs *needs,
			  struct error *err)
{
	if (make_ramdisk(target, needs, err) || backing_attach(target, err) ||
	    target_format(target, err))
		return -1;
	return target_mount(target, NULL, err);
}

static int copy_image(const char *path, const struct device *to, struct progress *progress,
		      struct error *err)
{
	const struct restore_options options = { .progress = progress };
	struct restore_result result;
	struct image *image;
	int ret;

	if (image_open(&image, path, err))
		return -1;
	if (image_source(image)->size_bytes == to->size_bytes)
		ret = image_restore(image, to, &options, &result, err);
	else
		ret = error_set(err, ESTALE, "%s: is not the image of this run, which has %s", path,
				format_size(to->size_bytes).text);
	image_close(image);
	return ret;
}

static int reopen_ramdisk(struct target *target, const struct target_needs *needs, const char *uuid,
			  struct error *err)
{
	if (make_ramdisk(target, needs, err) ||
	    copy_image(target->name, target->device, NULL, err) || backing_attach(target, err))
		return -1;
	return target_mount(target, uuid, err);
}

/* Metadata that was freed stays in the ramdisk, and other programs may want memory too. */
static int tend_ramdisk(struct target *target, struct error *err)
{
	const uint64_t now_ns = clock_nanoseconds();
	struct error ignored;

	if (now_ns < target->next_tend_ns)
		return 0;
	target->next_tend_ns = now_ns + TEND_INTERVAL_NS;
	if (backing_check_spare(target, &ignored) == 0)
		return 0;
	syncfs(target->root_fd);
	mount_trim(target->root, &ignored);
	return backing_check_spare(target, err);
}

static int write_stored(const struct target *target, struct outfile *out,
			const struct image_save_options *options, struct error *err)
{
	struct image_save_result result;
	struct block_source *source;
	int ret;

	if (source_from_device(&source, target->device, err))
		return -1;
	ret = image_save(source, out, options, &result, err);
	source_close(source);
	return ret;
}

static int write_raw(const struct target *target, const struct outfile *out,
		     struct progress *progress, struct error *err)
{
	struct device *file;
	char path[32];
	int ret;

	if (device_from_fd(&file, out->fd, out->name, err))
		return -1;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", target->device->fd);
	ret = device_resize(file, target->device->size_bytes, err) ||
	      copy_image(path, file, progress, err);
	device_close(file);
	return ret ? -1 : 0;
}

static int write_image(const struct target *target, struct outfile *out,
		       const struct image_save_options *options, struct error *err)
{
	if (target_is_stored(target) ? write_stored(target, out, options, err) :
				       write_raw(target, out, options->progress, err))
		return -1;
	return outfile_commit(out, err);
}

/* The ramdisk is the only copy of what may be hours of work. Adds to @err what became of it. */
static void rescue(struct target *target, const struct image_save_options *options,
		   struct error *err)
{
	const struct error cause = *err;
	struct error second;

	outfile_close(&target->out);
	path_for_rescue(target->name, target->rescued);
	if (outfile_open(&target->out, target->rescued, false, &second) == 0 &&
	    write_image(target, &target->out, options, &second) == 0) {
		error_set(err, cause.code, "%s; the image is safe in %s: move it into place",
			  cause.text, target->rescued);
		return;
	}
	*target->rescued = '\0';
	error_set(
		err, cause.code,
		"%s; a rescue failed too (%s); make room, and the same command gives the same files",
		cause.text, second.text);
}

static int finish_ramdisk(struct target *target, struct json_object *provenance,
			  struct progress *progress, struct error *err)
{
	const bool is_in_place = target->is_on_disk && !target_is_stored(target);
	struct backing_eater eater;
	struct image_save_options options = { .frame_bytes = target->frame_bytes,
					      .more_gaps = &target->hollow_gaps,
					      .provenance = provenance,
					      .progress = backing_eat(&eater, target, progress) };

	loop_detach(&target->loop);
	if ((is_in_place ? outfile_commit(&target->out, err) :
			   write_image(target, &target->out, &options, err)) == 0)
		return 0;
	options.progress = progress;
	if (eater.eaten_bytes)
		error_set(
			err, err->code,
			"%s; the work is lost, since the disk had no room for it beside the image",
			err->text);
	else if (err->code != EINTR)
		rescue(target, &options, err);
	return -1;
}

const struct target_kind ramdisk_target = {
	.open = open_ramdisk,
	.create = create_ramdisk,
	.reopen = reopen_ramdisk,
	.tend = tend_ramdisk,
	.finish = finish_ramdisk,
};
