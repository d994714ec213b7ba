/*
 * wordexp(). libc's own matches patterns against the host, and cannot be told otherwise. So each
 * wildcard goes to it behind a mark that no file's name has. Such a pattern comes back unmatched,
 * and then goes to glob() without its marks.
 */
#include "preload/preload.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <wordexp.h>

/* Control characters that mean nothing to a shell, in an order that no text has. */
#define MARK "\037\001\036\002"
#define MARK_LENGTH (sizeof MARK - 1)

static const char *skip_unit(const char *at);

static const char *skip_to(const char *at, char closer)
{
    while (*at && *at != closer) {
        bool literal = closer == '"' && (*at == '\'' || *at == '(');

        at = literal ? at + 1 : skip_unit(at);
    }
    return *at ? at + 1 : at;
}

static const char *skip_plainly_to(const char *at, char closer)
{
    at = strchrnul(at, closer);
    return *at ? at + 1 : at;
}

/* Steps over one character, or over the whole quotation or expansion that starts with it. */
static const char *skip_unit(const char *at)
{
    if (at[0] == '\\' && at[1])
        return at + 2;
    if (at[0] == '\'' || at[0] == '`')
        return skip_plainly_to(at + 1, at[0]);
    if (at[0] == '"' || at[0] == '(')
        return skip_to(at + 1, at[0] == '"' ? '"' : ')');
    if (at[0] != '$')
        return at + 1;
    if (at[1] == '(')
        return skip_to(at + 2, ')');
    if (at[1] == '{' || at[1] == '[')
        return skip_to(at + 2, at[1] == '{' ? '}' : ']');
    return at + (at[1] == '*' || at[1] == '$' ? 2 : 1);
}

static const char *separators(void)
{
    const char *chosen = getenv("IFS");

    return chosen ? chosen : " \t\n";
}

/* A pattern's end is marked too, because glob() drops the last slash of one that has no match. */
static char *mark_wildcards(const char *words)
{
    char *marked = calloc(strlen(words) + 1, 2 * MARK_LENGTH + 1), *end = marked;
    bool in_pattern = false;

    for (const char *next; marked && *words; words = next) {
        /* libc ends a pattern at the first separator, quoted or not. */
        next = !in_pattern || strchr("$\\", *words) ? skip_unit(words) : words + 1;
        if (strchr("*?[", *words)) {
            end = stpcpy(end, MARK);
            in_pattern = true;
        }
        end = mempcpy(end, words, (size_t)(next - words));
        if (in_pattern && strchr(separators(), *next)) {
            /* A backslash with nothing after it has to stay an error. */
            end = stpcpy(end, strcmp(words, "\\") == 0 ? "" : MARK);
            in_pattern = false;
        }
    }
    return marked;
}

static bool remove_marks(char *word)
{
    bool found = false;

    for (; (word = strstr(word, MARK)); found = true)
        memmove(word, word + MARK_LENGTH, strlen(word + MARK_LENGTH) + 1);
    return found;
}

/* With an empty IFS libc makes one word of all the matches. */
static bool join_matches(glob_t *matches)
{
    for (; matches->gl_pathc > 1; matches->gl_pathc--) {
        char **last = &matches->gl_pathv[matches->gl_pathc - 1];
        size_t length = strlen(last[-1]), size = strlen(*last) + 1;
        char *joined = realloc(last[-1], length + 1 + size);

        if (!joined)
            return false;
        joined[length] = ' ';
        memcpy(joined + length + 1, *last, size);
        last[-1] = joined;
        free(*last);
    }
    return true;
}

/* Moves the matches into the place of word `index`. */
static bool splice_matches(wordexp_t *result, size_t index, glob_t *matches)
{
    size_t count = matches->gl_pathc, slots = result->we_offs + result->we_wordc + count;
    char **words = reallocarray(result->we_wordv, slots, sizeof *words);

    if (!words)
        return false;
    result->we_wordv = words;
    words += result->we_offs + index;
    free(*words);
    memmove(words + count, words + 1, (result->we_wordc - index) * sizeof *words);
    memcpy(words, matches->gl_pathv, count * sizeof *words);
    result->we_wordc += count - 1;
    matches->gl_pathc = 0;
    return true;
}

static bool expand_pattern(wordexp_t *result, size_t index)
{
    glob_t matches;
    bool expanded;

    if (glob(result->we_wordv[result->we_offs + index], GLOB_NOCHECK, NULL, &matches) != 0)
        return false;
    expanded = (*separators() || join_matches(&matches)) && splice_matches(result, index, &matches);
    globfree(&matches);
    return expanded;
}

EXPORT int wordexp(const char *words, wordexp_t *result, int flags)
{
    __typeof__(&wordexp) next = NEXT(wordexp);
    size_t kept = (flags & WRDE_APPEND) && !(flags & WRDE_REUSE) ? result->we_wordc : 0;
    char *marked;
    int error;

    if (!preload_maps_paths() || preload_supervisor_agrees() || !strpbrk(words, "*?["))
        return next(words, result, flags);
    /* Without memory libc's will fail as well, and leave `result` fit for wordfree(). */
    marked = mark_wildcards(words);
    error = next(marked ? marked : words, result, flags);
    free(marked);
    for (size_t i = error ? 0 : result->we_wordc; !error && i-- > kept;)
        if (remove_marks(result->we_wordv[result->we_offs + i]) && !expand_pattern(result, i))
            error = WRDE_NOSPACE;
    return error;
}
