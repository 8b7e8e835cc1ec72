#include "lib/tree/left_out.h"

#include <stdio.h>

#include "lib/dev/mount_info.h"
#include "lib/text/units.h"

bool left_out_count(struct left_out *left_out, int code)
{
	switch (code) {
	case EACCES:
	case EPERM:
		left_out->denied++;
		return true;
	case ENOKEY:
	case EKEYEXPIRED:
	case EKEYREVOKED:
	case ENOPKG: /* the kernel lacks the cipher */
		left_out->locked++;
		return true;
	case EXDEV:
		left_out->mounts++;
		return true;
	default:
		return false;
	}
}

void left_out_look_around(struct left_out *left_out, const char *root)
{
	struct mount_info mount;
	struct error ignored;

	left_out->other_subvolumes =
		mount_info_of(&mount, root, &ignored) == 0 && mount.is_top && mount.is_subvolume;
}

void warn_of_count(warning_fn *fn, void *ctx, const char *what, uint64_t count)
{
	char text[256];

	if (!count)
		return;
	snprintf(text, sizeof(text), "%s: %s", what, format_count(count).text);
	fn(ctx, text);
}

void left_out_warn(const struct left_out *left_out, warning_fn *fn, void *ctx)
{
	warn_of_count(fn, ctx, "files or directories left out for lack of permission",
		      left_out->denied);
	warn_of_count(fn, ctx, "encrypted files left out for lack of their key", left_out->locked);
	warn_of_count(fn, ctx, "other mounts left out, with whatever they cover", left_out->mounts);
	if (left_out->other_subvolumes)
		fn(ctx,
		   "it is one Btrfs subvolume, and the files outside it are left out; a mount with subvolid=5, or fragstat on its device, has them all");
}
