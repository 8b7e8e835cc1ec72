#include "rollback/result/saving.h"

#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/outfile.h"
#include "lib/cli/output.h"
#include "rollback/result/analysis.h"
#include "rollback/result/resume.h"

/* Beyond this the file is on one line, which is a third as long and quicker to write. */
#define MAX_INDENTED_RUNS 100
/* A larger file is rewritten only when that takes this small a share of the experiment's time. */
#define ALWAYS_REWRITTEN_BYTES (256 * KIB)
#define REWRITING_SHARE 0.02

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
	if (!ret)
		journal_replay(args->output, saved);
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

int saving_begin(struct saving *saving, struct result *result, const struct rig *rig,
		 struct error *err)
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
	*saving = (struct saving){ .journal.output = args->output, .exists = exists };
	if (args->resume && !exists)
		cli_note(rig->cli, "%s has no runs yet; starting from the first", args->output);
	return args->resume && exists ? read_back(result, rig, err) : 0;
}

static int write_file(struct saving *saving, const struct result *result, struct error *err)
{
	const char *path = saving->journal.output;
	struct outfile out = { 0 };
	int ret = outfile_open(&out, path, saving->exists, err);

	if (!ret) {
		json_write(outfile_stream(&out), result->doc, result->nr_runs <= MAX_INDENTED_RUNS);
		saving->size_bytes = (uint64_t)ftello(outfile_stream(&out));
		if (saving->size_bytes > JSON_MAX_BYTES)
			ret = error_set(err, E2BIG, "%s: would pass the limit of %s", path,
					format_size(JSON_MAX_BYTES).text);
	}
	if (!ret)
		ret = outfile_commit(&out, err);
	outfile_close(&out);
	return ret;
}

/* With @journal_follows, the file names the journal that the next runs may go to. */
static int rewrite(struct saving *saving, struct result *result, bool journal_follows,
		   struct error *err)
{
	const double started = clock_seconds();
	struct journal *journal = &saving->journal;
	struct timespec now;
	int ret;

	if (analyse(result, err))
		return -1;
	clock_gettime(CLOCK_REALTIME, &now);
	*journal = (struct journal){ .output = journal->output };
	if (journal_follows) {
		journal->id = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
		json_put_u64(result->doc, "journal", journal->id);
		json_put_format(
			json_member(result->doc, "warnings"), NULL,
			"this result is unfinished, and later runs may be in %s" JOURNAL_SUFFIX
			"; --resume takes them in",
			journal->output);
	}
	ret = write_file(saving, result, err);
	json_object_object_del(result->doc, "journal");
	if (ret)
		return -1;
	journal_remove(journal->output);
	saving->exists = true;
	saving->next_rewrite = started + (clock_seconds() - started) / REWRITING_SHARE;
	return 0;
}

/* The journal stays well within what the file has room for, so that the two can be joined. */
static bool journal_will_do(const struct saving *saving)
{
	return saving->journal.id && clock_seconds() < saving->next_rewrite &&
	       saving->size_bytes + 4 * saving->journal.size_bytes < JSON_MAX_BYTES;
}

int saving_add_run(struct saving *saving, struct result *result, uint32_t image, uint32_t round,
		   struct error *err)
{
	if (journal_will_do(saving) &&
	    journal_append(&saving->journal, image, result_run(result, image, round), err) == 0)
		return 0;
	return rewrite(saving, result, saving->size_bytes > ALWAYS_REWRITTEN_BYTES, err);
}

int saving_finish(struct saving *saving, struct result *result, struct error *err)
{
	return rewrite(saving, result, false, err);
}
