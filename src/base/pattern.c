#include "base/pattern.h"

#include <string.h>

#define SPECIAL "*?[\\"

enum {
    PAST_UNICODE = 0x110000
};

/* Each class is pairs of a first and a last character. They are ASCII's in every locale. */
static const struct {
    char name[12], ranges[10];
} classes[] = {
    {"[:alnum:]", "09AZaz"},   {"[:alpha:]", "AZaz"},
    {"[:blank:]", "\t\t  "},   {"[:cntrl:]", "\1\37\177\177"},
    {"[:digit:]", "09"},       {"[:graph:]", "!~"},
    {"[:lower:]", "az"},       {"[:print:]", " ~"},
    {"[:punct:]", "!/:@[`{~"}, {"[:space:]", "\t\r  "},
    {"[:upper:]", "AZ"},       {"[:xdigit:]", "09AFaf"},
};

/* Consumes a class such as [:digit:], if *set is at one. */
static bool match_class(const char **set, uint32_t character, bool *found)
{
    for (size_t i = 0; **set == '[' && i < COUNT_OF(classes); i++) {
        if (strncmp(*set, classes[i].name, strlen(classes[i].name)) != 0)
            continue;
        for (const char *range = classes[i].ranges; *range; range += 2)
            *found |= character >= (uint32_t)range[0] && character <= (uint32_t)range[1];
        *set += strlen(classes[i].name);
        return true;
    }
    return false;
}

/* Consumes one character: a UTF-8 sequence, or else a single byte. */
static uint32_t next_character(const char **cursor)
{
    uint32_t character;
    size_t length = utf8_decode(*cursor, &character);

    *cursor += length ? length : 1;
    return length ? character : PAST_UNICODE + character;
}

static uint32_t next_quoted(const char **cursor)
{
    if (**cursor == '\\' && (*cursor)[1])
        ++*cursor;
    return next_character(cursor);
}

/* `set` is just past a `[`. Returns what follows its `]`, or NULL if there is none. */
static const char *match_set(const char *set, uint32_t character, bool *matched)
{
    bool negated = *set == '!' || *set == '^', found = false;

    set += negated;
    do {
        uint32_t low, high;

        if (!*set)
            return NULL;
        if (match_class(&set, character, &found))
            continue;
        low = high = next_quoted(&set);
        if (set[0] == '-' && set[1] && set[1] != ']') {
            set++;
            high = next_quoted(&set);
        }
        found |= character >= low && character <= high;
    } while (*set != ']');
    *matched = found != negated && character != '/';
    return set + 1;
}

/* Matches one character and advances both cursors. */
static bool match_one(const char **pattern, const char **string)
{
    const char *after;
    uint32_t character;
    bool matched = false;

    if (!**pattern || !**string)
        return false;
    character = next_character(string);
    if (**pattern == '?') {
        ++*pattern;
        return character != '/';
    }
    after = **pattern == '[' ? match_set(*pattern + 1, character, &matched) : NULL;
    if (!after)
        return next_quoted(pattern) == character;
    *pattern = after;
    return matched;
}

/* Where to try again when the text after a star fails to match. */
struct retry {
    const char *pattern, *string;
};

bool pattern_match(const char *pattern, const char *string)
{
    const char *start = pattern;
    struct retry star = {0}, stars = {0};
    bool whole_components = false;

    while (*pattern || *string) {
        if (pattern[0] == '*' && pattern[1] == '*') {
            whole_components = pattern == start || pattern[-1] == '/';
            pattern += strspn(pattern, "*");
            whole_components &= *pattern == '/';
            pattern += whole_components;
            stars = (struct retry){pattern, string};
            star.pattern = NULL;
        } else if (*pattern == '*') {
            star = (struct retry){++pattern, string};
        } else if (match_one(&pattern, &string)) {
            continue;
        } else if (star.pattern && *star.string && *star.string != '/') {
            next_character(&star.string);
            pattern = star.pattern;
            string = star.string;
        } else if (stars.pattern && *stars.string) {
            if (whole_components && !(stars.string = strchr(stars.string, '/')))
                return false;
            next_character(&stars.string);
            pattern = stars.pattern;
            string = stars.string;
            star.pattern = NULL;
        } else {
            return false;
        }
    }
    return true;
}

bool pattern_match_path(const char *pattern, const char *path)
{
    const char *slash = strchr(pattern, '/') ? NULL : strrchr(path, '/');

    return pattern_match(pattern, slash ? slash + 1 : path);
}

size_t pattern_literal_length(const char *pattern)
{
    return strcspn(pattern, SPECIAL);
}

void pattern_add_literal(struct text *pattern, const char *string)
{
    for (; *string; string++) {
        if (strchr(SPECIAL, *string))
            text_add_char(pattern, '\\');
        text_add_char(pattern, *string);
    }
}
