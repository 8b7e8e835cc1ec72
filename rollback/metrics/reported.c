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
#include "rollback/metrics/fio.h"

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

/* The benchmark may have put other files beside it. */
void metrics_file_remove(struct metrics_file *file)
{
	if (*file->folder)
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
	char *sign = line + strcspn(line, "=:#"), *fields[3], quoted[48];
	struct error err;
	double value;
	size_t count;

	if (*sign && *sign != '#')
		*sign = ' ';
	count = split_fields(line, fields, ARRAY_SIZE(fields));
	if (count == 1 || count == 2) {
		snprintf(quoted, sizeof(quoted), "\"%.36s\"", count == 2 ? fields[1] : "");
		take(parser, fields[0],
		     count == 2 && parse_number(fields[1], &value, &err) == 0 ? value : NAN,
		     quoted);
	} else if (count) {
		error_set(&err, EINVAL, "is not a name and a value");
		complain(parser, &err);
	}
}

static int take_lines(const struct parser *parser, struct error *err)
{
	struct text_line line;
	int more;

	while ((more = text_next(parser->reader, &line, err)) > 0)
		take_line(parser, line.text);
	return more;
}

static int take_objects(const struct parser *parser, struct error *err)
{
	struct json_object *doc;
	int more;

	while ((more = json_read_next(parser->reader, &doc, err)) > 0) {
		if (json_object_is_type(doc, json_type_object)) {
			json_object_object_foreach(doc, name, value)
				take(parser, name, json_number(value),
				     json_object_to_json_string(value));
		} else {
			error_set(err, EINVAL, "is not a JSON object");
			complain(parser, err);
		}
		json_object_put(doc);
	}
	return more;
}

static bool starts_as_json(const void *data, size_t length_bytes)
{
	struct text_reader *reader = NULL;
	struct text_line line;
	struct error ignored;
	const bool is_json = text_open_memory(&reader, NAME, data, length_bytes, REPORTED_MAX_BYTES,
					      &ignored) == 0 &&
			     text_next(reader, &line, &ignored) > 0 && strchr("{[", *line.text);

	text_close(reader);
	return is_json;
}

void reported_parse(const void *data, size_t length_bytes, const struct patterns *patterns,
		    struct metrics *metrics, double *fio_read_bytes)
{
	struct parser parser = { NULL, patterns, metrics };
	char *text = strndup(data, length_bytes);
	const bool is_fio = text && fio_find_metrics(text, metrics, fio_read_bytes);
	struct error err;

	free(text);
	if (!is_fio &&
	    (text_open_memory(&parser.reader, NAME, data, length_bytes, REPORTED_MAX_BYTES, &err) ||
	     (starts_as_json(data, length_bytes) ? take_objects : take_lines)(&parser, &err)))
		metrics_warn(metrics, "%s", err.text);
	text_close(parser.reader);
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
		       struct metrics *metrics, double *fio_read_bytes)
{
	int fd = open(file->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	size_t length_bytes;
	struct error err;
	char *data = NULL;

	if (load(fd, &data, &length_bytes, &err))
		metrics_warn(metrics, "%s", err.text);
	else
		reported_parse(data, length_bytes, patterns, metrics, fio_read_bytes);
	free(data);
	fd_close(&fd);
}
