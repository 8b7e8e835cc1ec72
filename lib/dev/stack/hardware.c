#include "lib/dev/stack/hardware.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/nvme_ioctl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/bytes.h"
#include "lib/base/fdio.h"
#include "lib/dev/stack/disk.h"
#include "lib/text/fields.h"

/* From the NVM Express base specification. */
#define GET_LOG_PAGE 0x02
#define HEALTH_LOG 0x02U
#define HEALTH_LOG_BYTES 512U
#define HEALTH_AT_WRITE_COMMANDS 80
#define RETAIN_EVENT (1U << 15)

/* The number at the start of *@text. Steps over it, and over the character that follows. */
static uint32_t take_number(const char **text)
{
	char *end;
	const uint32_t number = (uint32_t)strtoul(*text, &end, 10);

	*text = end + (*end != '\0');
	return number;
}

static void describe_scsi(struct hardware *hardware, dev_t disk)
{
	static const char *const networks[] = { "iscsi_host", "fc_host", "srp_host" };
	const struct sysfs_name address = sysfs_link_name(disk, "device");
	const char *text = address.text;

	hardware->kind = HARDWARE_SCSI;
	hardware->host = take_number(&text);
	hardware->channel = take_number(&text);
	hardware->target = take_number(&text);
	hardware->lun = take_number(&text);
	for (size_t i = 0; i < ARRAY_SIZE(networks); i++) {
		char path[64];

		snprintf(path, sizeof(path), "/sys/class/%s/host%" PRIu32, networks[i],
			 hardware->host);
		hardware->is_remote |= access(path, F_OK) == 0;
	}
}

static int too_many_paths(dev_t disk, struct error *err)
{
	return error_set(err, E2BIG, "%s: has more than %d paths", disk_path(disk).text,
			 HARDWARE_MAX_PATHS);
}

static void read_controller(const char *name, const char *attribute, char *buf, size_t size_bytes)
{
	char path[PATH_MAX];
	struct error gone;

	snprintf(path, sizeof(path), "/sys/class/nvme/%s/%s", name, attribute);
	if (read_small_file(path, buf, size_bytes, &gone))
		*buf = '\0';
}

static int find_controllers(struct hardware *hardware, dev_t disk, struct error *err)
{
	static const char *const networks[] = { "tcp", "rdma", "fc", "loop", NULL };
	char subsystem[256], text[256];
	const struct dirent *entry;
	DIR *controllers;
	int ret = 0;

	if (sysfs_read(disk, "device/subsysnqn", subsystem, sizeof(subsystem), err))
		return -1;
	controllers = opendir("/sys/class/nvme");
	if (!controllers)
		return error_errno(err, "/sys/class/nvme: cannot open");
	while (!ret && (entry = readdir(controllers))) {
		const char *number = entry->d_name + strlen("nvme");

		read_controller(entry->d_name, "subsysnqn", text, sizeof(text));
		if (!starts_with(entry->d_name, "nvme") || strcmp(text, subsystem) != 0)
			continue;
		read_controller(entry->d_name, "transport", text, sizeof(text));
		hardware->is_remote |= starts_with_any(text, networks);
		if (hardware->nr_controllers == HARDWARE_MAX_PATHS)
			ret = too_many_paths(disk, err);
		else
			hardware->controllers[hardware->nr_controllers++] = take_number(&number);
	}
	closedir(controllers);
	return ret;
}

/* The paths of nvme0n2 are called nvme0c0n2, nvme0c1n2 and so on. */
static bool is_path_of(const char *name, const char *head)
{
	const char *suffix = strrchr(head, 'n');
	const size_t length = (size_t)(suffix - head);

	return strncmp(name, head, length) == 0 && name[length] == 'c' &&
	       strcmp(strrchr(name, 'n'), suffix) == 0;
}

/* sysfs hides their numbers, and this file does not. */
static int find_paths(struct hardware *hardware, dev_t disk, struct error *err)
{
	const struct sysfs_name head = sysfs_device_name(disk);
	FILE *disks = fopen("/proc/diskstats", "re");
	char line[1024], *words[32];
	int ret = 0;

	if (!disks)
		return error_errno(err, "/proc/diskstats: cannot open");
	while (!ret && fgets(line, sizeof(line), disks)) {
		struct hardware_path *path = &hardware->paths[hardware->nr_paths];

		if (split_fields(line, words, ARRAY_SIZE(words)) < 3 ||
		    !is_path_of(words[2], head.text))
			continue;
		if (hardware->nr_paths == HARDWARE_MAX_PATHS) {
			ret = too_many_paths(disk, err);
			break;
		}
		snprintf(path->name.text, sizeof(path->name.text), "%s", words[2]);
		path->devno = makedev((uint32_t)strtoul(words[0], NULL, 10),
				      (uint32_t)strtoul(words[1], NULL, 10));
		hardware->nr_paths++;
	}
	fclose(disks);
	return ret;
}

static int describe_nvme(struct hardware *hardware, dev_t disk, struct error *err)
{
	uint64_t id;

	hardware->kind = HARDWARE_NVME;
	if (sysfs_read_number(disk, "nsid", &id, err) || find_controllers(hardware, disk, err))
		return -1;
	hardware->namespace_id = (uint32_t)id;
	if (sysfs_exists(disk, "mq"))
		return 0;
	if (find_paths(hardware, disk, err))
		return -1;
	return hardware->nr_paths ? 0 :
				    error_set(err, ENODEV, "%s: has no path", disk_path(disk).text);
}

int hardware_of(struct hardware *hardware, dev_t disk, struct error *err)
{
	static const char *const networks[] = { "nbd", "rbd", "drbd", "rnbd", "etherd", NULL };
	const struct sysfs_name name = sysfs_device_name(disk);

	memset(hardware, 0, sizeof(*hardware));
	hardware->is_remote = starts_with_any(name.text, networks);
	if (starts_with(name.text, "nvme"))
		return describe_nvme(hardware, disk, err);
	if (strcmp(sysfs_link_name(disk, "device/subsystem").text, "scsi") == 0)
		describe_scsi(hardware, disk);
	/* virtio has no passthrough since Linux 5.6, but for the request of its serial number. */
	else if (sysfs_exists(disk, "device") &&
		 strcmp(sysfs_link_name(disk, "device/driver").text, "virtio_blk") != 0)
		hardware->kind = HARDWARE_OTHER;
	return 0;
}

/* Cheap drives and enclosures share one name among many; and these buses have no second path. */
static bool has_one_port(dev_t disk)
{
	char link[64], target[PATH_MAX] = "";

	snprintf(link, sizeof(link), "/sys/dev/block/%u:%u", major(disk), minor(disk));
	return readlink(link, target, sizeof(target) - 1) > 0 &&
	       (strstr(target, "/usb") || strstr(target, "/ata"));
}

uint64_t hardware_identity(dev_t disk)
{
	/* The last is a SCSI disk's serial number, in binary. */
	static const char *const parts[] = { "size", "nsid", "device/subsysnqn",
					     "device/vpd_pg80" };
	struct error ignored;
	char text[512];
	uint64_t hash;

	if ((sysfs_read(disk, "wwid", text, sizeof(text), &ignored) &&
	     sysfs_read(disk, "device/wwid", text, sizeof(text), &ignored)) ||
	    !*text || has_one_port(disk))
		return 0;
	hash = XXH64(text, strlen(text), 0);
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		memset(text, 0, sizeof(text));
		if (sysfs_read(disk, parts[i], text, sizeof(text), &ignored) == 0)
			hash = XXH64(text, sizeof(text), hash);
	}
	return hash;
}

int hardware_nvme_writes(dev_t disk, uint64_t *nr_commands, struct error *err)
{
	uint8_t log[HEALTH_LOG_BYTES] = { 0 };
	struct nvme_admin_cmd command = {
		.opcode = GET_LOG_PAGE,
		.nsid = UINT32_MAX,
		.addr = (uintptr_t)log,
		.data_len = HEALTH_LOG_BYTES,
		.cdw10 = (HEALTH_LOG_BYTES / 4 - 1) << 16 | RETAIN_EVENT | HEALTH_LOG,
	};
	int fd = disk_open(disk, O_RDONLY);
	const bool failed = fd < 0 || ioctl(fd, NVME_IOCTL_ADMIN_CMD, &command);

	fd_close(&fd);
	*nr_commands = get_le64(log + HEALTH_AT_WRITE_COMMANDS);
	return failed ?
		       error_set(err, EIO, "%s: cannot read its health log", disk_path(disk).text) :
		       0;
}
