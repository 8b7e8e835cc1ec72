#include "ager/copy/origin.h"

#include <stdio.h>
#include <sys/stat.h>

#include "lib/cli/meter.h"
#include "lib/cli/output.h"
#include "lib/image/omissions.h"
#include "lib/text/jsonio.h"

void origin_examine(struct origin *origin, const char *name, uint32_t partition)
{
	struct stat st;

	*origin = (struct origin){ .name = name, .partition = partition };
	snprintf(origin->path, sizeof(origin->path), "%s", name);
	origin->is_folder = stat(name, &st) == 0 && S_ISDIR(st.st_mode);
	origin->is_whole = !origin->is_folder;
	if (!origin->is_folder || mount_info_of(&origin->mount, name, &origin->no_recipe))
		return;
	origin->is_whole = origin->mount.is_top && recipe_knows(origin->mount.type);
	if (recipe_read_mounted(&origin->recipe, name, &origin->no_recipe) == 0 && origin->is_whole)
		origin->size_bytes = origin->recipe.size_bytes;
}

/* One that was saved after a benchmark has hollow files among others. */
static bool is_all_hollow(const struct image *image)
{
	struct error ignored;
	const char *data;

	return image_hollow_gaps(image) && !json_find(image_provenance(image), "chain") &&
	       json_get_string(image_provenance(image), "data", &data, &ignored) == 0 &&
	       strcmp(data, "hollow") == 0;
}

static int examine_image(struct origin *origin, struct error *err)
{
	struct image *image = NULL;

	if (mount_info_of(&origin->mount, origin->view.path, err) ||
	    tree_view_open_target(&image, origin->name, origin->partition, err)) {
		image_close(image);
		return -1;
	}
	snprintf(origin->path, sizeof(origin->path), "%s", image_file_name(image));
	origin->size_bytes = image_source(image)->size_bytes;
	recipe_read_source(&origin->recipe, image_source(image), &origin->no_recipe);
	/* The file system may end before its device does. */
	if (origin->recipe.size_bytes && origin->recipe.size_bytes < origin->size_bytes &&
	    !recipe_suits_size(&origin->recipe, origin->size_bytes))
		origin->size_bytes = origin->recipe.size_bytes;
	origin->is_hollow = is_all_hollow(image);
	image_close(image);
	return 0;
}

/* A baseline differs from its source in nothing but its history. */
int origin_open(struct origin *origin, struct target_args *args, const struct cli *cli,
		struct error *err)
{
	struct meter meter;
	const struct view_request request = {
		.partition = origin->partition,
		.progress = meter_start(&meter, cli, "unpacking", NULL),
	};
	const int ret = tree_view_open(&origin->view, origin->name, &request, err);

	meter_finish(&meter);
	if (ret || (!origin->is_folder && examine_image(origin, err)))
		return -1;
	if (*origin->view.fallback)
		cli_note(cli, "%s: %s", origin->name, origin->view.fallback);
	if (*origin->view.warning)
		cli_warn(cli, "%s", origin->view.warning);
	if (*origin->view.doubt)
		cli_warn(cli, "%s: %s", origin->name, origin->view.doubt);
	if (args->output && !args->size_bytes)
		args->size_bytes = origin->size_bytes;
	if (!args->dir && !args->fs && origin->is_whole)
		args->fs = *origin->recipe.type ? origin->recipe.type : origin->mount.type;
	return 0;
}

void origin_close(struct origin *origin)
{
	tree_view_close(&origin->view);
}
