/* Globs: `*`, `?` and `[]` stay within a component, `**` spans any number, `\` quotes. */
#ifndef OPENSHIM_BASE_PATTERN_H
#define OPENSHIM_BASE_PATTERN_H

#include "base/text.h"

/* Takes time in proportion to the product of the lengths at worst, and does not recurse. */
bool pattern_match(const char *pattern, const char *string);
/* The same, but a pattern without a slash is held against the last component alone. */
bool pattern_match_path(const char *pattern, const char *path);
/* How many bytes at the start of `pattern` stand only for themselves. */
size_t pattern_literal_length(const char *pattern);
/* Appends a pattern that matches just `string`. */
void pattern_add_literal(struct text *pattern, const char *string);

#endif
