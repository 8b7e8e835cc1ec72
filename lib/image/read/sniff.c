#include "lib/image/read/sniff.h"

#include <ctype.h>
#include <zstd.h>

#include "lib/base/bytes.h"
#include "lib/image/format/trailer.h"

struct foreign_format {
	size_t magic_at;
	const char *magic;
	size_t magic_bytes;
	const char *description;
	/* The command that converts it, before and after its name; NULL if it is no image at all.
	 */
	const char *before, *after;
};

#define MAGIC(text) text, sizeof(text) - 1
#define QEMU_IMG "qemu-img convert -O raw", "raw.img"

static const struct foreign_format foreign_formats[] = {
	{ 0, MAGIC("QFI\xfb"), "a qcow2 image", QEMU_IMG },
	{ 0, MAGIC("KDMV"), "a VMDK image", QEMU_IMG },
	{ 0, MAGIC("vhdxfile"), "a VHDX image", QEMU_IMG },
	{ 0, MAGIC("conectix"), "a VHD image", QEMU_IMG },
	{ 64, MAGIC("\x7f\x10\xda\xbe"), "a VDI image", QEMU_IMG },
	{ 0, MAGIC("\x1f\x8b\x08"), "a gzip file", "gzip -dc", "> raw.img" },
	{ 0, MAGIC("\3757zXZ\0"), "an xz file", "xz -dc", "> raw.img" },
	{ 0, MAGIC("BZh"), "a bzip2 file", "bzip2 -dc", "> raw.img" },
	{ 0, MAGIC("\x04\x22\x4d\x18"), "an lz4 file", "lz4 -dc", "> raw.img" },
	{ 0, MAGIC("\x28\xb5\x2f\xfd"), "a zstd file", "zstd -dc", "> raw.img" },
	{ 0, MAGIC("PK\3\4"), "a zip archive", "unzip -p", "> raw.img" },
	{ 257, MAGIC("ustar"), "a tar archive", "tar -xOf", "> raw.img" },
	{ 0, MAGIC("partclone-image"), "a partclone image",
	  "partclone.restore --restore_raw_file -C -s", "-O raw.img" },
	{ 0, MAGIC("XFSM"), "an xfs_metadump file", "xfs_mdrestore", "raw.img" },
	{ 0, MAGIC("XMD2"), "an xfs_metadump file", "xfs_mdrestore", "raw.img" },
	{ 0, MAGIC("\x8b\x66\x95\x72\xe2\x25\x5c\xbd"), "a btrfs-image dump", "btrfs-image -r",
	  "raw.img" },
	{ 0, MAGIC("\0ntfsclone-image"), "an ntfsclone image", "ntfsclone --restore-image",
	  "--output raw.img" },
	{ 0, MAGIC("\x3a\xff\x26\xed"), "an Android sparse image", "simg2img", "raw.img" },
	/* Only inside a zstd file, or it would not have come this far. */
	{ RECORD_KIND_AT, MAGIC(RECORD_HEADER), "a stored image", "imgstore restore", "raw.img" },
	{ 0, MAGIC("version https://git-lfs"), "a Git LFS pointer", NULL, NULL },
	{ 0, MAGIC("<!DOCTYPE"), "a web page", NULL, NULL },
	{ 0, MAGIC("<!doctype"), "a web page", NULL, NULL },
	{ 0, MAGIC("<html"), "a web page", NULL, NULL },
};

static int lost_start(const struct input *input, struct error *err)
{
	return error_damaged(err, input, 0, "it is a stored image, but its header is broken");
}

int sniff_kind(struct input *input, enum image_kind *kind, struct error *err)
{
	uint8_t start[RECORD_PREFIX_BYTES] = { 0 };
	size_t got_bytes;
	uint32_t magic;

	if (input_read_some(input, start, sizeof(start), 0, &got_bytes, err))
		return -1;
	if (!got_bytes)
		return error_set(err, ENODATA, "%s: is empty", input->name);
	magic = get_le32(start);
	if (record_is(start, RECORD_HEADER) || (magic == RECORD_MAGIC && got_bytes < sizeof(start)))
		*kind = IMAGE_STORED;
	else if (magic == RECORD_MAGIC || trailer_is_present(input) ||
		 memcmp(start + RECORD_KIND_AT, RECORD_HEADER, RECORD_KIND_BYTES) == 0)
		return lost_start(input, err);
	else if (magic == ZSTD_MAGICNUMBER ||
		 (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START)
		*kind = IMAGE_PLAIN_ZSTD;
	else
		*kind = IMAGE_RAW;
	return 0;
}

/* The command is there to be pasted, so a name that a shell would act on stays out of it. */
static const char *name_for_shell(const struct input *input)
{
	for (const char *c = input->name; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("/._+-", *c))
			return "FILE";
	return input->device && *input->name != '-' ? input->name : "FILE";
}

static int refuse_foreign(const struct input *input, const struct foreign_format *format,
			  bool compressed, struct error *err)
{
	if (!format->before)
		return error_set(err, ENOTSUP, "%s: is %s, not an image; download the image itself",
				 input->name, format->description);
	if (compressed)
		return error_set(
			err, ENOTSUP,
			"%s: is %s inside a zstd file; convert it with: zstd -d %s -o unpacked"
			" && %s unpacked %s",
			input->name, format->description, name_for_shell(input), format->before,
			format->after);
	return error_set(err, ENOTSUP, "%s: is %s; convert it with: %s %s %s", input->name,
			 format->description, format->before, name_for_shell(input), format->after);
}

static bool holds_a_record(const uint8_t *head, size_t head_bytes)
{
	for (size_t at = 0; at + RECORD_PREFIX_BYTES <= head_bytes; at++)
		if (get_le32(head + at) == RECORD_MAGIC &&
		    memcmp(head + at + RECORD_KIND_AT, MAGIC(RECORD_SIGNATURE)) == 0)
			return true;
	return false;
}

int sniff_check_unknown(const struct input *input, const uint8_t *head, size_t head_bytes,
			bool compressed, struct error *err)
{
	for (size_t i = 0; i < ARRAY_SIZE(foreign_formats); i++) {
		const struct foreign_format *format = &foreign_formats[i];

		if (head_bytes >= format->magic_at + format->magic_bytes &&
		    memcmp(head + format->magic_at, format->magic, format->magic_bytes) == 0)
			return refuse_foreign(input, format, compressed, err);
	}
	return holds_a_record(head, head_bytes) ? lost_start(input, err) : 0;
}
