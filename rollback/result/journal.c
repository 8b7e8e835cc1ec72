#include "rollback/result/journal.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/base/outfile.h"
#include "lib/text/document.h"

#define JOURNAL_FORMAT "agekit-rollback-journal"
#define JOURNAL_VERSION 1

struct path {
	char text[PATH_MAX + sizeof(JOURNAL_SUFFIX)];
};

static struct path path_of(const char *output)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "%s" JOURNAL_SUFFIX, output);
	return path;
}

static int create(const struct journal *journal, const char *path, struct error *err)
{
	struct json_object *heading = document_new(JOURNAL_FORMAT, JOURNAL_VERSION);
	struct outfile out = { 0 };
	struct stat st;
	int ret = lstat(path, &st) == 0 ? error_set(err, EEXIST, "%s: already exists", path) :
					  outfile_open(&out, path, false, err);

	if (!ret) {
		/* The runs of a private result are private too. */
		if (stat(journal->output, &st) == 0)
			fchmod(out.fd, st.st_mode & 0777);
		json_put_u64(heading, "journal", journal->id);
		json_write(outfile_stream(&out), heading, false);
		ret = outfile_commit(&out, err);
	}
	outfile_close(&out);
	json_object_put(heading);
	return ret;
}

int journal_append(struct journal *journal, uint32_t image, struct json_object *run,
		   struct error *err)
{
	const struct path path = path_of(journal->output);
	struct json_object *line;
	FILE *stream;
	int fd, ret = 0;

	if (!journal->size_bytes && create(journal, path.text, err))
		return -1;
	fd = open(path.text, O_WRONLY | O_APPEND | O_NOFOLLOW | O_CLOEXEC);
	stream = fd < 0 ? NULL : fdopen(fd, "a");
	if (!stream) {
		error_errno(err, "%s: cannot open", path.text);
		fd_close(&fd);
		return -1;
	}
	line = json_object_new_object();
	json_put_u64(line, "image", image);
	json_put(line, "run", json_object_get(run));
	json_write(stream, line, false);
	json_object_put(line);
	if (fflush(stream) || ferror(stream) || fdatasync(fd))
		ret = error_errno(err, "%s: cannot write", path.text);
	journal->size_bytes = (uint64_t)lseek(fd, 0, SEEK_END);
	fclose(stream);
	return ret;
}

/* Returns its first line, or NULL if it is no journal. The caller closes *@reader in any case. */
static struct json_object *open_journal(struct text_reader **reader, const char *path)
{
	struct json_object *heading = NULL;
	struct error ignored;
	struct stat st;

	if (lstat(path, &st) == 0 && S_ISREG(st.st_mode) &&
	    text_open(reader, path, JSON_MAX_BYTES, &ignored) == 0 &&
	    json_read_next(*reader, &heading, &ignored) > 0 &&
	    document_check(heading, JOURNAL_FORMAT, JOURNAL_VERSION, "a journal", &ignored) == 0)
		return heading;
	json_object_put(heading);
	return NULL;
}

void journal_replay(const char *output, struct json_object *saved)
{
	const struct json_object *images = json_member(saved, "images");
	const struct path path = path_of(output);
	struct text_reader *reader = NULL;
	struct json_object *heading = open_journal(&reader, path.text), *line;
	const bool belongs = json_number(json_member(heading, "journal")) ==
			     json_number(json_member(saved, "journal"));
	struct error ignored;

	while (belongs && json_read_next(reader, &line, &ignored) > 0) {
		const uint64_t image = json_object_get_uint64(json_member(line, "image"));
		struct json_object *runs =
			json_member(images ? json_item(images, image) : saved, "runs");

		if (json_object_is_type(runs, json_type_array))
			json_put(runs, NULL, json_object_get(json_member(line, "run")));
		json_object_put(line);
	}
	json_object_put(heading);
	text_close(reader);
}

void journal_remove(const char *output)
{
	const struct path path = path_of(output);
	struct text_reader *reader = NULL;
	struct json_object *heading = open_journal(&reader, path.text);

	if (heading)
		unlink(path.text);
	json_object_put(heading);
	text_close(reader);
}
