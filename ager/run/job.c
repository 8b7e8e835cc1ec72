#include "ager/run/job.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "ager/workload/settings.h"
#include "lib/text/document.h"

#define STATE_FORMAT "agekit-ager-state"
#define STATE_VERSION 2
#define MAX_BYTES (1024 * TIB)

/* The keys that need no more than copying and a check of their range. */

struct count_field {
	const char *group, *key;
	size_t offset;
	uint64_t min, max;
};

struct string_field {
	const char *key; /* in "target" */
	size_t offset;
};

#define FIELD(name) offsetof(struct job, name)

static const struct count_field count_fields[] = {
	{ "target", "size", FIELD(target.size_bytes), 0, MAX_BYTES },
	{ "goal", "seed", FIELD(goal.seed), 0, UINT64_MAX },
	{ "goal", "size", FIELD(goal.size_bytes), 1, MAX_BYTES },
	{ "goal", "max_ops", FIELD(goal.max_ops), 0, UINT64_MAX },
	{ "goal", "start_time", FIELD(start_time), 0, UINT64_C(1) << 33 },
	{ "space", "capacity_bytes", FIELD(goal.space.capacity_bytes), 1, MAX_BYTES },
	{ "space", "base_bytes", FIELD(goal.space.base_bytes), 0, MAX_BYTES },
	{ "space", "block_bytes", FIELD(goal.space.block_bytes), 1, GIB },
	{ "space", "inode_bytes", FIELD(goal.space.inode_bytes), 0, MIB },
	{ "space", "entry_bytes", FIELD(goal.space.entry_bytes), 0, MIB },
	{ "space", "inline_entries", FIELD(goal.space.inline_entries), 0, MIB },
	{ "space", "direct_blocks", FIELD(goal.space.direct_blocks), 0, MIB },
	{ "progress", "ops", FIELD(bookmark.tally.ops), 0, INT64_MAX },
	{ "progress", "allocated_bytes", FIELD(bookmark.tally.allocated_bytes), 0, UINT64_MAX },
	{ "progress", "files", FIELD(bookmark.tally.files), 0, INT64_MAX },
	{ "progress", "planned", FIELD(bookmark.planned), 0, INT64_MAX },
	{ "progress", "plan_hash", FIELD(bookmark.trail), 0, UINT64_MAX },
	{ "progress", "tree_hash", FIELD(tree_hash), 0, UINT64_MAX },
};

static const struct string_field string_fields[] = {
	{ "output", FIELD(target.output) },
	{ "device", FIELD(target.device) },
	{ "dir", FIELD(target.dir) },
	{ "fs", FIELD(target.fs) },
	{ "uuid", FIELD(uuid) },
	{ "mount_options", FIELD(target.mount_options) },
	{ "mkfs", FIELD(mkfs_line) },
	{ "mkfs_version", FIELD(mkfs_version) },
};

int job_init(struct job *job, struct error *err)
{
	*job = (struct job){ .storage = json_object_new_object() };
	job->settings = job->storage;
	return job->storage ? 0 : error_no_memory(err);
}

void job_free(struct job *job)
{
	json_object_put(job->storage);
	reference_free(job->like);
}

static struct json_object *group_of(struct json_object *doc, const char *name)
{
	struct json_object *group = json_find(doc, name);

	return group ? group : json_put_object(doc, name);
}

static struct json_object *job_to_json(const struct job *job)
{
	struct json_object *doc = document_new(STATE_FORMAT, STATE_VERSION), *pending;

	json_put_string(doc, "workload", workload_names[job->workload]);
	for (size_t i = 0; i < ARRAY_SIZE(string_fields); i++) {
		const char *const *value =
			(const void *)((const char *)job + string_fields[i].offset);

		/* Not json_put_string(): a path must come back byte for byte, UTF-8 or not. */
		if (*value)
			json_put(group_of(doc, "target"), string_fields[i].key,
				 json_object_new_string(*value));
	}
	for (size_t i = 0; i < ARRAY_SIZE(count_fields); i++) {
		const uint64_t *value = (const void *)((const char *)job + count_fields[i].offset);

		json_put_u64(group_of(doc, count_fields[i].group), count_fields[i].key, *value);
	}
	json_put_double(group_of(doc, "goal"), "fullness", job->goal.fullness);
	json_put_bool(group_of(doc, "goal"), "sized_apart", job->sized_apart);
	json_put_string(group_of(doc, "goal"), "data", data_mode_names[job->goal.data]);
	json_put_string(group_of(doc, "goal"), "allocate", allocation_names[job->goal.allocate]);
	json_put_bool(group_of(doc, "goal"), "commits_by_plan", job->commits_by_plan);
	json_put_u64(group_of(doc, "space"), "inline_bytes", job->goal.space.inline_bytes);
	json_put_bool(group_of(doc, "space"), "folders_keep_size",
		      job->goal.space.folders_keep_size);
	json_put_bool(group_of(doc, "space"), "copy_on_write", job->goal.space.copy_on_write);
	json_put_double(group_of(doc, "progress"), "seconds", job->bookmark.tally.seconds);
	pending = json_put_array(group_of(doc, "progress"), "pending");
	for (uint32_t i = 0; i < job->bookmark.nr_pending; i++)
		json_put_u64(pending, NULL, job->bookmark.pending[i]);
	json_put(doc, "settings", json_object_get(job->settings));
	return doc;
}

int job_save(const struct job *job, struct outfile *out, struct error *err)
{
	struct json_object *doc = job_to_json(job);

	json_write(outfile_stream(out), doc, false);
	json_object_put(doc);
	return outfile_commit(out, err);
}

int job_save_as_next(const struct job *job, const struct job *earlier, uint64_t image_inode,
		     struct outfile *out, struct error *err)
{
	json_put(earlier->storage, "next", job_to_json(job));
	json_put_u64(earlier->storage, "next_image_inode", image_inode);
	json_write(outfile_stream(out), earlier->storage, false);
	return outfile_commit(out, err);
}

static int load_fields(struct job *job, struct error *err)
{
	char path[64];

	for (size_t i = 0; i < ARRAY_SIZE(count_fields); i++) {
		const struct count_field *field = &count_fields[i];
		uint64_t *value = (void *)((char *)job + field->offset);

		snprintf(path, sizeof(path), "%s.%s", field->group, field->key);
		if (json_get_u64(job->storage, path, value, err))
			return -1;
		if (*value < field->min || *value > field->max)
			return error_set(err, ERANGE, "%s is out of range", path);
	}
	for (size_t i = 0; i < ARRAY_SIZE(string_fields); i++) {
		const char **value = (void *)((char *)job + string_fields[i].offset);

		snprintf(path, sizeof(path), "target.%s", string_fields[i].key);
		if (json_find(job->storage, path) &&
		    json_get_string(job->storage, path, value, err))
			return -1;
	}
	return 0;
}

static int load_pending(struct bookmark *bookmark, const struct json_object *doc, struct error *err)
{
	struct json_object *pending;

	if (json_get_array(doc, "progress.pending", &pending, err))
		return -1;
	if (json_object_array_length(pending) > BATCH_MAX_OPS)
		return error_set(err, ERANGE, "progress.pending has over %u items", BATCH_MAX_OPS);
	bookmark->nr_pending = (uint32_t)json_object_array_length(pending);
	for (uint32_t i = 0; i < bookmark->nr_pending; i++)
		bookmark->pending[i] =
			json_object_get_uint64(json_object_array_get_idx(pending, i));
	return 0;
}

/* Version 1 has none of these: it means fallocate, and commits that the kernel chooses. */
static int load_writing(struct job *job, struct error *err)
{
	const struct json_object *doc = job->storage;
	uint32_t allocate;

	if (json_object_get_uint64(json_find(doc, "version")) == 1)
		return 0;
	if (json_get_choice(doc, "goal.allocate", allocation_names, &allocate, err) ||
	    json_get_bool(doc, "goal.commits_by_plan", &job->commits_by_plan, err) ||
	    json_get_u64(doc, "space.inline_bytes", &job->goal.space.inline_bytes, err))
		return -1;
	job->goal.allocate = allocate;
	return job->goal.space.inline_bytes > MIB ?
		       error_set(err, ERANGE, "space.inline_bytes is out of range") :
		       0;
}

static int load_document(struct job *job, struct error *err)
{
	const struct json_object *doc = job->storage;
	uint32_t data;

	if (document_check(doc, STATE_FORMAT, STATE_VERSION, "a state that ager wrote", err) ||
	    load_fields(job, err) || load_writing(job, err) ||
	    load_pending(&job->bookmark, doc, err) ||
	    json_get_choice(doc, "workload", workload_names, &job->workload, err) ||
	    json_get_choice(doc, "goal.data", data_mode_names, &data, err) ||
	    json_get_bool(doc, "goal.sized_apart", &job->sized_apart, err) ||
	    json_get_bool(doc, "space.folders_keep_size", &job->goal.space.folders_keep_size,
			  err) ||
	    json_get_bool(doc, "space.copy_on_write", &job->goal.space.copy_on_write, err) ||
	    json_get_double(doc, "goal.fullness", &job->goal.fullness, err) ||
	    json_get_double(doc, "progress.seconds", &job->bookmark.tally.seconds, err))
		return -1;
	job->goal.data = data;
	job->settings = json_find(doc, "settings");
	if (!json_object_is_type(job->settings, json_type_object))
		return error_set(err, EINVAL, "the workload's settings are missing");
	if (!(job->goal.fullness >= 0 && job->goal.fullness <= 1))
		return error_set(err, ERANGE, "goal.fullness is out of range");
	return target_check_args(&job->target, err);
}

int job_load(struct job *job, const char *path, struct error *err)
{
	struct text_reader *reader;
	int ret;

	*job = (struct job){ 0 };
	if (text_open(&reader, path, JSON_MAX_BYTES, err))
		return -1;
	ret = json_read_next(reader, &job->storage, err);
	text_close(reader);
	if (ret < 0)
		return error_wrap(err, "not a state that ager wrote");
	return load_document(job, err) ? error_wrap(err, "%s", path) : 0;
}

bool job_has_next(const struct job *job)
{
	return json_find(job->storage, "next") != NULL;
}

bool job_next_suits(const struct job *job, const char *path)
{
	const uint64_t inode = json_object_get_uint64(json_find(job->storage, "next_image_inode"));
	struct stat st;

	return job_has_next(job) && (!inode || (stat(path, &st) == 0 && st.st_ino == inode));
}

int job_take_next(struct job *job, struct error *err)
{
	struct json_object *next = json_object_get(json_find(job->storage, "next"));

	job_free(job);
	*job = (struct job){ .storage = next };
	return load_document(job, err);
}
