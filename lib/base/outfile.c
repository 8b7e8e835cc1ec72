#include "lib/base/outfile.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/clock.h"

static int refuse_existing(const struct outfile *out, struct error *err)
{
	return error_set(err, EEXIST, "%s: already exists; use --force to overwrite it", out->name);
}

static void folder_of(const char *path, char folder[PATH_MAX])
{
	const char *slash = strrchr(path, '/');

	if (slash)
		snprintf(folder, PATH_MAX, "%.*s", (int)(slash - path + 1), path);
	else
		snprintf(folder, PATH_MAX, "./");
}

static int choose_temp_path(struct outfile *out)
{
	char folder[PATH_MAX];

	folder_of(out->path, folder);
	if (asprintf(&out->temp_path, "%s.agekit-%d-%" PRIx64, folder, getpid(),
		     clock_nanoseconds()) >= 0)
		return 0;
	out->temp_path = NULL;
	return -1;
}

/* /dev is in memory, so a mistyped device would become a file that looks like success. */
static bool is_among_devices(const char *folder)
{
	struct stat devices, root, st;

	return stat("/dev", &devices) == 0 && stat("/", &root) == 0 && stat(folder, &st) == 0 &&
	       st.st_dev == devices.st_dev && st.st_dev != root.st_dev;
}

static int create_unnamed(struct outfile *out, bool exists, struct error *err)
{
	char folder[PATH_MAX];

	out->path = exists ? realpath(out->name, NULL) : strdup(out->name);
	if (!out->path)
		return error_errno(err, "%s: cannot resolve the path", out->name);
	folder_of(out->path, folder);
	if (is_among_devices(folder))
		return error_set(err, ENODEV, "%s: no such device", out->name);
	out->fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
	if (out->fd < 0 && (errno == EOPNOTSUPP || errno == EISDIR) && choose_temp_path(out) == 0)
		out->fd = open(out->temp_path, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
	return out->fd < 0 ? error_errno(err, "%s: cannot create", out->name) : 0;
}

static int open_descriptor(struct outfile *out, struct error *err)
{
	const bool is_stdout = strcmp(out->name, "-") == 0;
	struct stat st;

	if (!is_stdout && stat(out->name, &st)) {
		if (errno != ENOENT || !*out->name)
			return error_errno(err, "%s: cannot create", out->name);
		if (lstat(out->name, &st) == 0 && !out->replace)
			return refuse_existing(out, err);
		return create_unnamed(out, false, err);
	}
	if (is_stdout || S_ISCHR(st.st_mode) || S_ISFIFO(st.st_mode)) {
		out->is_stream = true;
		out->fd = is_stdout ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3) :
				      open(out->name, O_WRONLY | O_CLOEXEC);
		if (is_stdout)
			out->name = "standard output";
		return out->fd < 0 ? error_errno(err, "%s: cannot open", out->name) : 0;
	}
	if (!S_ISREG(st.st_mode))
		return error_set(err, EINVAL, "%s: is a %s; name a file to write", out->name,
				 S_ISDIR(st.st_mode) ? "directory" : "device or socket");
	if (!out->replace)
		return refuse_existing(out, err);
	if (create_unnamed(out, true, err))
		return -1;
	/* A private file stays private. File systems without modes refuse this, harmlessly. */
	fchmod(out->fd, st.st_mode & 0777);
	return 0;
}

int outfile_open(struct outfile *out, const char *name, bool replace, struct error *err)
{
	*out = (struct outfile){ .name = name, .fd = -1, .replace = replace };
	if (open_descriptor(out, err) == 0) {
		out->stream = fdopen(out->fd, "w");
		if (out->stream)
			return 0;
		error_errno(err, "%s: cannot open", out->name);
		close(out->fd);
	}
	outfile_close(out);
	return -1;
}

FILE *outfile_stream(const struct outfile *out)
{
	return out->stream;
}

void outfile_write_behind(const struct outfile *out, uint64_t offset_bytes, uint64_t length_bytes)
{
	if (!out->is_stream)
		sync_file_range(out->fd, (off_t)offset_bytes, (off_t)length_bytes,
				SYNC_FILE_RANGE_WRITE);
}

static int link_unnamed(const struct outfile *out, const char *path)
{
	char self[64];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", out->fd);
	return linkat(AT_FDCWD, self, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

/* Fails with EEXIST if another process took the name while we were writing. */
static int give_name(struct outfile *out)
{
	if (!out->temp_path) {
		if (link_unnamed(out, out->path) == 0)
			return 0;
		if (errno != EEXIST || !out->replace || choose_temp_path(out) ||
		    link_unnamed(out, out->temp_path))
			return -1;
	}
	if (!out->replace) {
		if (link(out->temp_path, out->path) == 0)
			return 0;
		/* Without hard links, as on FAT, only a check before the rename is left. */
		if (access(out->path, F_OK) == 0) {
			errno = EEXIST;
			return -1;
		}
	}
	return rename(out->temp_path, out->path);
}

int outfile_commit(struct outfile *out, struct error *err)
{
	char folder[PATH_MAX];
	int folder_fd;

	if (fflush(out->stream) || ferror(out->stream))
		return error_errno(err, "%s: cannot write", out->name);
	if (out->is_stream)
		return 0;
	if (fsync(out->fd))
		return error_errno(err, "%s: cannot write", out->name);
	if (give_name(out))
		return errno == EEXIST ? refuse_existing(out, err) :
					 error_errno(err, "%s: cannot create", out->name);
	folder_of(out->path, folder);
	folder_fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder_fd >= 0) {
		fsync(folder_fd);
		close(folder_fd);
	}
	return 0;
}

void outfile_close(struct outfile *out)
{
	if (out->stream)
		fclose(out->stream);
	if (out->temp_path)
		unlink(out->temp_path);
	free(out->temp_path);
	free(out->path);
	*out = (struct outfile){ .fd = -1 };
}
