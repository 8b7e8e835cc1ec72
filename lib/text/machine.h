/* The keys of rollback's results that tell one machine from another. */
#ifndef LIB_TEXT_MACHINE_H
#define LIB_TEXT_MACHINE_H

/* A key of a result, and what to call it in a sentence. */
struct aspect {
	const char *key, *title;
};

/* Runs that differ in any of these are not to be mixed. The list ends with a NULL key. */
extern const struct aspect machine_aspects[];

/* The same for the device's settings, which a command can change. */
extern const struct aspect tuning_aspects[];

#endif
