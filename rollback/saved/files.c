#include "rollback/saved/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/text/units.h"
#include "rollback/saved/binary.h"
#include "rollback/saved/text.h"

#define INFIX ".blktrace."

/* The per-CPU files of one trace. */
struct file_set {
	char folder[PATH_MAX];
	char prefix[NAME_MAX + 1];
	uint64_t nr_cpus; /* by the highest number */
};

static int read_binary(const char *path, struct ledger *ledger, struct error *err)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct record_stream *stream;
	int ret;

	if (fd < 0)
		return error_errno(err, "%s: cannot open", path);
	stream = malloc(sizeof(*stream));
	ret = stream ? records_read(stream, fd, path, ledger_add, ledger, err) :
		       error_no_memory(err);
	free(stream);
	close(fd);
	return ret;
}

static int read_text(const char *path, struct ledger *ledger, struct error *err)
{
	struct text_reader *reader;
	int ret;

	if (text_open(&reader, path, BLKPARSE_MAX_LINE_BYTES, err))
		return -1;
	ret = blkparse_read(reader, ledger_add, ledger, err);
	text_close(reader);
	return ret;
}

static bool is_binary(const char *path)
{
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	uint8_t start[4];
	bool binary;

	if (fd < 0)
		return false;
	binary = read(fd, start, sizeof(start)) == sizeof(start) && records_recognise(start);
	close(fd);
	return binary;
}

/* The length of PREFIX if @name is PREFIX.blktrace.N, or else 0. */
static size_t prefix_length(const char *name, uint64_t *cpu)
{
	const char *dot = strrchr(name, '.');
	const size_t length = dot ? (size_t)(dot + 1 - name) : 0;
	struct error ignored;

	if (length <= strlen(INFIX) ||
	    strncmp(dot + 1 - strlen(INFIX), INFIX, strlen(INFIX)) != 0 ||
	    parse_count(dot + 1, cpu, &ignored) || *cpu >= LEDGER_MAX_CPUS)
		return 0;
	return length - strlen(INFIX);
}

/* With an empty prefix it takes the folder's only trace. */
static int find_files(struct file_set *set, struct error *err)
{
	const bool any_prefix = !*set->prefix;
	DIR *folder = opendir(set->folder);
	const struct dirent *entry;
	uint64_t cpu = 0;
	int ret = 0;

	if (!folder)
		return error_errno(err, "%s: cannot open", set->folder);
	while (!ret && (entry = readdir(folder))) {
		const size_t length = prefix_length(entry->d_name, &cpu);

		if (!length)
			continue;
		if (!*set->prefix)
			memcpy(set->prefix, entry->d_name, length);
		if (length == strlen(set->prefix) &&
		    memcmp(set->prefix, entry->d_name, length) == 0)
			set->nr_cpus = max_u64(set->nr_cpus, cpu + 1);
		else if (any_prefix)
			ret = error_set(
				err, EINVAL,
				"%s: holds several traces, such as %s and %.*s; name one by its prefix",
				set->folder, set->prefix, (int)length, entry->d_name);
	}
	closedir(folder);
	return ret;
}

static int read_set(struct file_set *set, const char *path, struct ledger *ledger,
		    struct error *err)
{
	if (find_files(set, err))
		return -1;
	if (!set->nr_cpus)
		return error_set(err, ENOENT,
				 "%s: is not a file, nor the prefix or folder of any *" INFIX "N",
				 path);
	for (uint64_t cpu = 0; cpu < set->nr_cpus; cpu++) {
		char file[PATH_MAX + NAME_MAX + 40];

		snprintf(file, sizeof(file), "%s/%s" INFIX "%" PRIu64, set->folder, set->prefix,
			 cpu);
		if (read_binary(file, ledger, err))
			return err->code == ENOENT ? error_wrap(err, "a CPU's events are missing") :
						     -1;
	}
	return 0;
}

int trace_files_read(const char *path, struct ledger *ledger, struct error *err)
{
	const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
	struct file_set set = { .folder = "." };
	uint64_t cpu;
	const size_t length = prefix_length(name, &cpu);
	struct stat st;
	const bool exists = stat(path, &st) == 0;

	if (strcmp(path, "-") == 0)
		return read_text(path, ledger, err);
	if (exists && S_ISDIR(st.st_mode)) {
		snprintf(set.folder, sizeof(set.folder), "%s", path);
		return read_set(&set, path, ledger, err);
	}
	/* A pipe cannot be looked into beforehand. */
	if (exists && !length)
		return S_ISREG(st.st_mode) && is_binary(path) ? read_binary(path, ledger, err) :
								read_text(path, ledger, err);
	if (slash)
		snprintf(set.folder, sizeof(set.folder), "%.*s",
			 (int)(slash - path) + (slash == path), path);
	snprintf(set.prefix, sizeof(set.prefix), "%.*s", (int)(length ? length : strlen(name)),
		 name);
	return read_set(&set, path, ledger, err);
}
