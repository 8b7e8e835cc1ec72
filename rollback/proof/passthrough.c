#include "rollback/proof/passthrough.h"

#include <inttypes.h>
#include <stdio.h>

#include "lib/base/kernel.h"
#include "lib/dev/stack/disk.h"
#include "lib/dev/stack/hardware.h"
#include "rollback/proof/opcodes.h"

/* A request without sectors is a flush or, with "N" for its kind, a passthrough command. */
#define IS_PASSTHROUGH "nr_sector == 0 && rwbs ~ \"N*\""

enum {
	SCSI_COMMAND
};
enum {
	NVME_QUEUE,
	NVME_OPCODE,
	NVME_DWORDS
};

/* Each is a list of alternatives. */
struct selection {
	struct devno_list disks;
	struct event_filter paired; /* disks whose driver shows its commands */
	struct event_filter opaque; /* and those whose driver does not */
	struct event_filter scsi_units, nvme_controllers, nvme_namespaces;
};

static const char *or_else(const struct event_filter *filter)
{
	return filter->length ? " || " : "";
}

static void add_disk(struct event_filter *filter, dev_t disk)
{
	event_filter_add(filter, "%sdev == %" PRIu32, or_else(filter), devno_to_kernel(disk));
}

static void add_nvme(struct selection *selection, dev_t disk, const struct hardware *hardware)
{
	struct event_filter *controllers = &selection->nvme_controllers;
	struct event_filter *namespaces = &selection->nvme_namespaces;

	for (size_t i = 0; i < hardware->nr_controllers; i++)
		event_filter_add(controllers, "%sctrl_id == %" PRIu32, or_else(controllers),
				 hardware->controllers[i]);
	for (size_t i = 0; i < max_u64(hardware->nr_paths, 1); i++) {
		const struct hardware_path path =
			hardware->nr_paths ?
				hardware->paths[i] :
				(struct hardware_path){ sysfs_device_name(disk), disk };

		add_disk(&selection->paired, path.devno);
		event_filter_add(namespaces, "%sdisk == \"%s\"", or_else(namespaces),
				 path.name.text);
	}
}

static int add_drive(struct selection *selection, dev_t disk, struct error *err)
{
	struct event_filter *units = &selection->scsi_units;
	struct hardware hardware;

	if (devno_list_has(&selection->disks, disk))
		return 0;
	if (devno_list_add(&selection->disks, disk, err) || hardware_of(&hardware, disk, err))
		return -1;
	if (hardware.kind == HARDWARE_NVME)
		add_nvme(selection, disk, &hardware);
	if (hardware.kind == HARDWARE_OTHER)
		add_disk(&selection->opaque, disk);
	if (hardware.kind != HARDWARE_SCSI)
		return 0;
	add_disk(&selection->paired, disk);
	event_filter_add(units,
			 "%s(host_no == %" PRIu32 " && id == %" PRIu32 " && lun == %" PRIu32
			 " && channel == %" PRIu32 ")",
			 or_else(units), hardware.host, hardware.target, hardware.lun,
			 hardware.channel);
	return 0;
}

static int add_drives(void *ctx, const struct storage *storage, struct error *err)
{
	storage_for_each(place, storage)
		if (!place->inode && !sysfs_exists(place->devno, "partition") &&
		    add_drive(ctx, place->devno, err))
			return -1;
	return 0;
}

/* Another path to one of our drives is a whole disk with nothing beneath it. */
static int add_other_path(void *ctx, const struct storage *relative, struct error *err)
{
	return relative->count == 1 ? add_drives(ctx, relative, err) : 0;
}

static void add_list(struct event_filter *filter, const struct event_filter *list)
{
	event_filter_add(filter, "(%s)", list->text);
	filter->length = max_u64(filter->length, list->length);
}

static void leave_out(struct event_filter *filter, const struct opcode_list *list)
{
	for (size_t i = 0; list && i < list->count; i++)
		event_filter_add(filter, "opcode != %u && ", list->opcodes[i]);
}

static int select_issued(struct passthrough *watch, struct selection *selection, bool reads_too,
			 struct error *err)
{
	struct event_filter filter = { 0 };

	/* Until then, a command through /dev/sg or a controller's node names no disk. */
	if (!kernel_is_at_least(5, 17))
		add_disk(&selection->opaque, 0);
	if (selection->paired.length) {
		event_filter_add(&filter, "((nr_sector == 0%s) && ",
				 reads_too ? " || rwbs ~ \"R*\"" : "");
		add_list(&filter, &selection->paired);
		event_filter_add(&filter, ")");
	}
	if (selection->opaque.length) {
		event_filter_add(&filter, "%s(" IS_PASSTHROUGH " && ", or_else(&filter));
		add_list(&filter, &selection->opaque);
		event_filter_add(&filter, ")");
	}
	return events_select(&watch->events, &watch->issued, "block/block_rq_issue",
			     (const char *const[]){ NULL }, &filter, err);
}

static int select_scsi(struct passthrough *watch, const struct selection *selection, bool reads_too,
		       struct error *err)
{
	struct event_filter filter = { 0 };

	leave_out(&filter, reads_too ? NULL : &scsi_block_reads);
	leave_out(&filter, &scsi_block_writes);
	add_list(&filter, &selection->scsi_units);
	return events_select(&watch->events, &watch->scsi, "scsi/scsi_dispatch_cmd_start",
			     (const char *const[]){ "cmnd", NULL }, &filter, err);
}

/* An admin command, which has queue 0, may reach any namespace, whichever it names. */
static int select_nvme(struct passthrough *watch, const struct selection *selection, bool reads_too,
		       struct error *err)
{
	struct event_filter filter = { 0 };

	event_filter_add(&filter, "(");
	leave_out(&filter, reads_too ? NULL : &nvme_block_reads);
	leave_out(&filter, &nvme_block_writes);
	add_list(&filter, &selection->nvme_namespaces);
	event_filter_add(&filter, ") || (qid == 0 && ");
	add_list(&filter, &selection->nvme_controllers);
	event_filter_add(&filter, ")");
	return events_select(&watch->events, &watch->nvme, "nvme/nvme_setup_cmd",
			     (const char *const[]){ "qid", "opcode", "cdw10", NULL }, &filter, err);
}

int passthrough_open(struct passthrough *watch, const struct storage *storage, bool reads_too,
		     uint64_t buffer_bytes, struct error *err)
{
	struct selection selection = { 0 };
	const bool failed = add_drives(&selection, storage, err) ||
			    storage_visit_relatives(storage, add_other_path, &selection, err);

	devno_list_free(&selection.disks);
	if (failed)
		return -1;
	if (!selection.paired.length && !selection.opaque.length)
		return 0;
	if (events_open(&watch->events, reads_too ? buffer_bytes : max_u64(buffer_bytes / 4, MIB),
			err) ||
	    select_issued(watch, &selection, reads_too, err) ||
	    (selection.scsi_units.length && select_scsi(watch, &selection, reads_too, err)) ||
	    (selection.nvme_namespaces.length && select_nvme(watch, &selection, reads_too, err)))
		return error_wrap(err, "cannot watch for passthrough commands");
	watch->is_watching = true;
	return 0;
}

void passthrough_close(struct passthrough *watch)
{
	events_close(&watch->events);
	watch->is_watching = false;
}

int passthrough_start(struct passthrough *watch, struct error *err)
{
	watch->nr_issued = watch->nr_harmless = 0;
	*watch->suspect = '\0';
	if (!watch->is_watching)
		return 0;
	if (events_count_dropped(&watch->events, &watch->dropped_before, err))
		return -1;
	return events_enable(&watch->events, true, err);
}

static void suspect(struct passthrough *watch, const char *kind, uint8_t opcode)
{
	if (!*watch->suspect)
		snprintf(watch->suspect, sizeof(watch->suspect), "%s opcode 0x%02x", kind, opcode);
}

static void judge_scsi(struct passthrough *watch, const uint8_t *event)
{
	size_t length_bytes;
	const uint8_t *command = event_bytes(&watch->scsi, SCSI_COMMAND, event, &length_bytes);

	if (scsi_is_harmless(command, length_bytes))
		watch->nr_harmless++;
	else
		suspect(watch, "SCSI", length_bytes ? command[0] : 0);
}

static void judge_nvme(struct passthrough *watch, const uint8_t *event)
{
	const bool is_admin = event_number(&watch->nvme, NVME_QUEUE, event) == 0;
	const uint8_t opcode = (uint8_t)event_number(&watch->nvme, NVME_OPCODE, event);
	size_t length_bytes;

	if (!nvme_is_harmless(is_admin, opcode,
			      *event_bytes(&watch->nvme, NVME_DWORDS, event, &length_bytes)))
		suspect(watch, is_admin ? "NVMe admin" : "NVMe", opcode);
	/* The admin queue belongs to no disk, so the block layer's event is not ours. */
	else if (!is_admin)
		watch->nr_harmless++;
}

static int take_event(void *ctx, const uint8_t *event, struct error *err)
{
	struct passthrough *watch = ctx;

	(void)err;
	if (event_is(&watch->scsi, event))
		judge_scsi(watch, event);
	else if (event_is(&watch->nvme, event))
		judge_nvme(watch, event);
	else
		watch->nr_issued++;
	return 0;
}

int passthrough_drain(struct passthrough *watch, struct error *err)
{
	return watch->is_watching ? events_drain(&watch->events, take_event, watch, err) : 0;
}

void passthrough_audit(struct passthrough *watch, struct dirty_set *dirty)
{
	struct error err;
	uint64_t dropped;

	if (!watch->is_watching)
		return;
	if (events_enable(&watch->events, false, &err) || passthrough_drain(watch, &err) ||
	    events_count_dropped(&watch->events, &dropped, &err)) {
		dirty_doubt(dirty, "%s", err.text);
	} else if (*watch->suspect) {
		dirty_doubt(dirty, "a passthrough command that may write was sent to the disk (%s)",
			    watch->suspect);
	} else if (dropped != watch->dropped_before) {
		dirty_doubt(dirty, "the kernel dropped events that may be passthrough commands");
		dirty->remedies |= REMEDY_LARGER_BUFFER;
	} else if (watch->nr_issued != watch->nr_harmless) {
		dirty_doubt(dirty, "a passthrough command that may write was sent to the disk");
		dirty->remedies |= REMEDY_RECORD_READS;
	}
}
