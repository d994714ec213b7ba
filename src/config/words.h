/* Splitting text into words as a shell does: quotes and backslashes, but no expansion. */
#ifndef OPENSHIM_CONFIG_WORDS_H
#define OPENSHIM_CONFIG_WORDS_H

#include "base/base.h"

struct words {
    int count;
    char **list; /* in scratch memory */
};

/* With `comments`, a word that starts with # ends the text. Returns NULL, or what is wrong. */
const char *words_split(const char *text, bool comments, struct words *words);
/* How many bytes of white space `text` starts with. A no-break space counts. */
size_t words_space_length(const char *text);

#endif
