/* The drive behind a whole disk: how commands are addressed to it, and by which paths. */
#ifndef LIB_DEV_STACK_HARDWARE_H
#define LIB_DEV_STACK_HARDWARE_H

#include "lib/dev/sysfs.h"

#define HARDWARE_MAX_PATHS 32

enum hardware_kind {
	HARDWARE_NONE, /* it takes no commands but the block layer's */
	HARDWARE_SCSI, /* SATA, SAS and USB too */
	HARDWARE_NVME,
	HARDWARE_OTHER,
};

/* One of the hidden disks, such as nvme0c1n1, among which the kernel spreads a namespace's I/O. */
struct hardware_path {
	struct sysfs_name name;
	dev_t devno;
};

struct hardware {
	enum hardware_kind kind;
	bool is_remote; /* it is reached over a network, so other machines may write to it */
	uint32_t host, channel, target, lun;	  /* SCSI */
	uint32_t namespace_id;			  /* NVMe, as is the rest */
	uint32_t controllers[HARDWARE_MAX_PATHS]; /* all of its subsystem's */
	size_t nr_controllers;
	struct hardware_path paths[HARDWARE_MAX_PATHS];
	size_t nr_paths;
};

int hardware_of(struct hardware *hardware, dev_t disk, struct error *err);

/* A number that two disks share if they are two paths to the same medium; 0 if there is none. */
uint64_t hardware_identity(dev_t disk);

/* How many write commands an NVMe drive says that it has carried out, for whomever. */
int hardware_nvme_writes(dev_t disk, uint64_t *nr_commands, struct error *err);

#endif
