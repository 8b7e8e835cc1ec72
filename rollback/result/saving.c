#include "rollback/result/saving.h"

#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/outfile.h"
#include "lib/cli/output.h"
#include "rollback/result/resume.h"

/* Beyond this the file is on one line, which is a third as long and quicker to write. */
#define MAX_INDENTED_RUNS 100

static int check_writable(const char *path, struct error *err)
{
	struct outfile trial = { 0 };
	struct stat st;
	int ret;

	if (stat(path, &st) == 0 && !S_ISREG(st.st_mode))
		return error_set(err, EINVAL, "%s: is not a regular file; --json prints the result",
				 path);
	ret = outfile_open(&trial, path, true, err);
	outfile_close(&trial);
	return ret;
}

static int read_back(struct result *result, const struct rig *rig, struct error *err)
{
	const struct experiment_args *args = rig->args;
	const struct resume_options options = { args->keep_going, args->baseline.force };
	struct text_reader *reader = NULL;
	struct json_object *saved = NULL;
	size_t nr_dropped = 0;
	int ret = text_open(&reader, args->output, JSON_MAX_BYTES, err);

	if (!ret)
		ret = json_read_next(reader, &saved, err) < 0 ? -1 : 0;
	if (!ret && resume_adopt(result, saved, &options, &nr_dropped, err))
		ret = error_wrap(err, "%s: cannot resume", args->output);
	if (!ret)
		cli_note(rig->cli, "resuming %s, which has %zu of %zu runs%s", args->output,
			 result->nr_runs, (size_t)result->nr_images * result->nr_rounds,
			 nr_dropped ? "; what failed or was interrupted is run again" : "");
	json_object_put(saved);
	text_close(reader);
	return ret;
}

int saving_begin(struct result *result, const struct rig *rig, struct error *err)
{
	const struct experiment_args *args = rig->args;
	struct stat st;
	const bool exists = lstat(args->output, &st) == 0;

	if ((size_t)result->nr_images * result->nr_rounds > MAX_SAVED_RUNS)
		return error_set(err, E2BIG, "-o saves up to %d runs; for more, use --json",
				 MAX_SAVED_RUNS);
	if (check_writable(args->output, err))
		return -1;
	if (exists && !args->resume && !args->baseline.force)
		return error_set(
			err, EEXIST,
			"%s: already exists; use --resume to go on with it, or --force to overwrite it",
			args->output);
	result->is_saved = exists;
	if (args->resume && !exists)
		cli_note(rig->cli, "%s has no runs yet; starting from the first", args->output);
	return args->resume && exists ? read_back(result, rig, err) : 0;
}

int saving_save(struct result *result, const struct experiment_args *args, struct error *err)
{
	struct outfile out = { 0 };
	int ret = outfile_open(&out, args->output, result->is_saved, err);

	if (!ret) {
		json_write(outfile_stream(&out), result->doc, result->nr_runs <= MAX_INDENTED_RUNS);
		if (ftello(outfile_stream(&out)) > (off_t)JSON_MAX_BYTES)
			ret = error_set(err, E2BIG, "%s: would pass the limit of %s", args->output,
					format_size(JSON_MAX_BYTES).text);
	}
	if (!ret)
		ret = outfile_commit(&out, err);
	outfile_close(&out);
	result->is_saved |= !ret;
	return ret;
}
