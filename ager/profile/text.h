/* agekit's own profile format, which docs/profiles.md describes. */
#ifndef AGER_PROFILE_TEXT_H
#define AGER_PROFILE_TEXT_H

#include <stdio.h>

#include "ager/profile/profile.h"
#include "lib/text/reader.h"

#define PROFILE_TEXT_MAGIC "agekit-profile"
#define PROFILE_TEXT_VERSION 1

/* Fills the title and the axes of @profile, which must be empty. */
int profile_read_text(struct profile *profile, struct text_reader *reader, struct error *err);

/* Writes @profile bin by bin. The stream keeps any error. */
void profile_write_text(const struct profile *profile, FILE *stream);

#endif
