#include "lib/text/machine.h"

/* Not the device's name, which a restart may change. */
const struct aspect machine_aspects[] = {
	{ "host", "the host" },
	{ "processor", "the processor" },
	{ "kernel", "the kernel" },
	{ "device_model", "the device's model" },
	{ "device_size", "the device's size" },
	{ 0 },
};

const struct aspect tuning_aspects[] = {
	{ "device_scheduler", "the device's scheduler" },
	{ "device_write_cache", "the device's write cache" },
	{ 0 },
};
