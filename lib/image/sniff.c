#include "lib/image/sniff.h"

#include <zstd.h>

#include "lib/base/bytes.h"
#include "lib/image/trailer.h"

struct foreign_format {
	const char *magic;
	size_t magic_bytes;
	const char *description;
	const char *conversion; /* from FILE to raw.img; NULL if it is no image at all */
};

#define MAGIC(text) text, sizeof(text) - 1
#define QEMU_IMG "qemu-img convert -O raw FILE raw.img"

static const struct foreign_format foreign_formats[] = {
	{ MAGIC("QFI\xfb"), "a qcow2 image", QEMU_IMG },
	{ MAGIC("KDMV"), "a VMDK image", QEMU_IMG },
	{ MAGIC("vhdxfile"), "a VHDX image", QEMU_IMG },
	{ MAGIC("conectix"), "a VHD image", QEMU_IMG },
	{ MAGIC("<<< "), "a VDI image", QEMU_IMG },
	{ MAGIC("\x1f\x8b\x08"), "a gzip file", "gzip -dc FILE > raw.img" },
	{ MAGIC("\3757zXZ\0"), "an xz file", "xz -dc FILE > raw.img" },
	{ MAGIC("BZh"), "a bzip2 file", "bzip2 -dc FILE > raw.img" },
	{ MAGIC("\x04\x22\x4d\x18"), "an lz4 file", "lz4 -dc FILE > raw.img" },
	{ MAGIC("\x28\xb5\x2f\xfd"), "a zstd file", "zstd -dc FILE > raw.img" },
	{ MAGIC("PK\3\4"), "a zip archive", "unzip -p FILE > raw.img" },
	{ MAGIC("partclone-image"), "a partclone image",
	  "partclone.restore --restore_raw_file -C -s FILE -O raw.img" },
	{ MAGIC("XFSM"), "an xfs_metadump file", "xfs_mdrestore FILE raw.img" },
	{ MAGIC("\x3a\xff\x26\xed"), "an Android sparse image", "simg2img FILE raw.img" },
	{ MAGIC("version https://git-lfs"), "a Git LFS pointer", NULL },
	{ MAGIC("<!DOCTYPE"), "a web page", NULL },
	{ MAGIC("<!doctype"), "a web page", NULL },
	{ MAGIC("<html"), "a web page", NULL },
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

static int refuse_foreign(const struct input *input, const struct foreign_format *format,
			  bool compressed, struct error *err)
{
	if (!format->conversion)
		return error_set(err, ENOTSUP, "%s: is %s, not an image; download the image itself",
				 input->name, format->description);
	return error_set(err, ENOTSUP, "%s: is %s%s; %sconvert it with: %s", input->name,
			 format->description, compressed ? " inside a zstd file" : "",
			 compressed ? "unpack it with zstd -d, then " : "", format->conversion);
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
	static const struct foreign_format twice_packed = {
		.description = "a stored image",
		.conversion = "imgstore restore FILE raw.img",
	};

	for (size_t i = 0; i < ARRAY_SIZE(foreign_formats); i++) {
		const struct foreign_format *format = &foreign_formats[i];

		if (head_bytes >= format->magic_bytes &&
		    memcmp(head, format->magic, format->magic_bytes) == 0)
			return refuse_foreign(input, format, compressed, err);
	}
	if (!holds_a_record(head, head_bytes))
		return 0;
	return compressed ? refuse_foreign(input, &twice_packed, true, err) :
			    lost_start(input, err);
}
