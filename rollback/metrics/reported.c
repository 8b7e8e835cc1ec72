#include "rollback/metrics/reported.h"

#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/fdio.h"
#include "lib/text/fields.h"

#define NAME "$ROLLBACK_METRICS"

static bool is_within(const char *path, const char *folder)
{
	return starts_with(path, folder) && strchr("/", path[strlen(folder)]);
}

int metrics_file_create(struct metrics_file *file, const char *mount_point, struct error *err)
{
	const char *const parents[] = { getenv("TMPDIR"), "/tmp", "/dev/shm", "/var/tmp" };
	char parent[PATH_MAX], covered[PATH_MAX];
	uint64_t secret;

	if (getrandom(&secret, sizeof(secret), 0) < 0)
		return error_errno(err, "cannot name " NAME);
	if (mount_point && !realpath(mount_point, covered))
		mount_point = NULL;
	for (size_t i = 0; i < ARRAY_SIZE(parents); i++) {
		if (!parents[i] || !realpath(parents[i], parent) ||
		    (mount_point && is_within(parent, covered)) ||
		    snprintf(file->folder, sizeof(file->folder), "%s/agekit.XXXXXX", parent) >=
			    (int)sizeof(file->folder) ||
		    !mkdtemp(file->folder))
			continue;
		/* The benchmark may run as another user; nobody else can list the name. */
		chmod(file->folder, 0711);
		snprintf(file->path, sizeof(file->path), "%s/metrics-%016" PRIx64, file->folder,
			 secret);
		return 0;
	}
	*file->folder = '\0';
	return error_errno(err, "cannot make a folder for " NAME "; set TMPDIR");
}

static int remove_entry(const char *path, const struct stat *st, int kind, struct FTW *place)
{
	(void)st;
	(void)kind;
	(void)place;
	return remove(path);
}

/* The benchmark may have put other files beside it. A walk needs descriptors, so it comes last. */
void metrics_file_remove(struct metrics_file *file)
{
	if (!*file->folder)
		return;
	unlink(file->path);
	if (rmdir(file->folder))
		nftw(file->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
	*file->folder = '\0';
}

int metrics_file_reset(const struct metrics_file *file, struct error *err)
{
	int fd, ret;

	remove(file->path);
	fd = open(file->path, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
	ret = fd < 0 || fchmod(fd, 0666) ? error_errno(err, "%s: cannot create", file->path) : 0;
	fd_close(&fd);
	return ret;
}

struct parser {
	struct text_reader *reader;
	const struct patterns *patterns;
	struct metrics *metrics;
	struct fio_output *fio;
	bool is_fios_output; /* so lines of fio's own may stand around its JSON */
};

static void complain(const struct parser *parser, struct error *err)
{
	text_blame(parser->reader, err);
	metrics_warn(parser->metrics, "%s", err->text);
}

/* @text is what stands for the value, if that is NAN. A bad value leaves no earlier one standing.
 */
static void take(const struct parser *parser, const char *name, double value, const char *text)
{
	struct error err;

	if (metrics_check_name(name, &err)) {
		complain(parser, &err);
	} else if (patterns_define(parser->patterns, name)) {
		error_set(&err, EINVAL, "the name \"%s\" is taken by --metric", name);
		complain(parser, &err);
	} else if (isnan(value)) {
		json_object_object_del(parser->metrics->values, name);
		error_set(&err, EINVAL, "the metric %s is left out: %.40s is not a number", name,
			  text);
		complain(parser, &err);
	} else {
		metrics_set(parser->metrics, name, value);
	}
}

static void take_line(const struct parser *parser, char *line)
{
	const bool may_be_fios = parser->is_fios_output && fio_prints(line);
	char *sign = line + strcspn(line, "=:#"), *fields[3], quoted[48];
	struct error err;
	double value;
	size_t count;

	if (*sign && *sign != '#')
		*sign = ' ';
	count = split_fields(line, fields, ARRAY_SIZE(fields));
	if (count != 2 || parse_number(fields[1], &value, &err))
		value = NAN;
	if (!count || (may_be_fios && isnan(value)))
		return;
	if (count <= 2) {
		snprintf(quoted, sizeof(quoted), "\"%.36s\"", count == 2 ? fields[1] : "");
		take(parser, fields[0], value, quoted);
	} else {
		error_set(&err, EINVAL, "is not a name and a value");
		complain(parser, &err);
	}
}

/* Each number is named by its path, and by the @kind of document too if that name is kept. */
static void take_numbers(const struct parser *parser, const char *kind, const char *path,
			 struct json_object *object)
{
	json_object_object_foreach(object, key, value) {
		char name[2 * MAX_METRIC_NAME_BYTES];
		const size_t skipped = (size_t)snprintf(name, sizeof(name), "%.20s.", kind);

		snprintf(name + skipped, sizeof(name) - skipped, "%s%s%s", path, *path ? "." : "",
			 key);
		if (json_object_is_type(value, json_type_object))
			take_numbers(parser, kind, name + skipped, value);
		else if (!isnan(json_number(value)) && strcmp(key, "version") != 0)
			take(parser, metric_is_built_in(name + skipped) ? name : name + skipped,
			     json_number(value), "");
	}
}

/* Such as that of fragstat grep --json. */
static void take_own_document(const struct parser *parser, const char *format,
			      struct json_object *doc)
{
	const struct json_object *warnings = json_member(doc, "warnings");
	const char *kind = strrchr(format, '-') + 1;

	take_numbers(parser, kind, "", doc);
	for (size_t i = 0; i < json_length(warnings); i++)
		if (json_text(json_item(warnings, i)))
			metrics_warn(parser->metrics, "%s: %s", kind,
				     json_text(json_item(warnings, i)));
}

static void take_document(const struct parser *parser, struct json_object *doc)
{
	const char *format = json_text(json_member(doc, "format"));
	struct error err;

	if (!json_object_is_type(doc, json_type_object)) {
		error_set(&err, EINVAL, "is not a JSON object");
		complain(parser, &err);
	} else if (fio_is_report(doc)) {
		fio_take_report(parser->fio, doc, parser->metrics);
	} else if (format && starts_with(format, "agekit-")) {
		take_own_document(parser, format, doc);
	} else {
		json_object_object_foreach(doc, name, value)
			take(parser, name, json_number(value), json_object_to_json_string(value));
	}
}

static int take_all(const struct parser *parser, struct error *err)
{
	struct json_object *doc;
	struct text_line line;
	int more;

	for (bool after_line = false; (more = text_next(parser->reader, &line, err)) > 0;) {
		after_line = *line.text != '{' && (*line.text != '[' || after_line);
		if (after_line) {
			take_line(parser, line.text);
			continue;
		}
		if (json_read_from(parser->reader, line, &doc, err) < 0)
			return -1;
		take_document(parser, doc);
		json_object_put(doc);
	}
	return more;
}

void reported_parse(const void *data, size_t length_bytes, const struct patterns *patterns,
		    struct metrics *metrics, struct fio_output *fio)
{
	char *text = strndup(data, length_bytes);
	struct parser parser = { NULL, patterns, metrics, fio, text && fio_has_report(text) };
	struct error err;

	if (text_open_memory(&parser.reader, NAME, data, length_bytes, REPORTED_MAX_BYTES, &err) ||
	    take_all(&parser, &err)) {
		metrics_warn(metrics, "%s", err.text);
		/* What stopped the reading may have come before fio's report. */
		if (parser.is_fios_output)
			fio_take_text(fio, text, metrics);
	}
	text_close(parser.reader);
	free(text);
}

static int load(int fd, char **data, size_t *length_bytes, struct error *err)
{
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		return error_errno(err, NAME ": cannot open");
	if (!S_ISREG(st.st_mode))
		return error_set(err, EINVAL, NAME ": is not a regular file");
	if ((uint64_t)st.st_size > REPORTED_MAX_BYTES)
		return error_set(err, E2BIG, NAME ": is larger than the limit of %s",
				 format_size(REPORTED_MAX_BYTES).text);
	*data = malloc((size_t)st.st_size + 1);
	if (!*data)
		return error_no_memory(err);
	return fd_read(fd, NAME, *data, (size_t)st.st_size, length_bytes, err);
}

void metrics_file_read(const struct metrics_file *file, const struct patterns *patterns,
		       struct metrics *metrics, struct fio_output *fio)
{
	int fd = open(file->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	size_t length_bytes;
	struct error err;
	char *data = NULL;

	if (load(fd, &data, &length_bytes, &err))
		metrics_warn(metrics, "%s", err.text);
	else
		reported_parse(data, length_bytes, patterns, metrics, fio);
	free(data);
	fd_close(&fd);
}
