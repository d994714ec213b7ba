/* libc's error messages, which under a dialect that has EFTYPE know it too. */
#include "preload/preload.h"

#include "base/errors.h"

#include <locale.h>
#include <stdio.h>
#include <string.h>

int __xpg_strerror_r(int error, char *buffer, size_t size);

/* The text for an error that libc does not know; else NULL. */
static char *own_text(int error)
{
    if (LIKELY(error != ERROR_EFTYPE))
        return NULL;
    preload_ensure_started();
    if (dialect_get(preload.config->dialect)->nofollow_error != error)
        return NULL;
    return (char *)error_text(error);
}

EXPORT char *strerror(int error)
{
    char *text = own_text(error);

    return text ? text : NEXT(strerror)(error);
}

EXPORT char *strerror_l(int error, locale_t locale)
{
    char *text = own_text(error);

    return text ? text : NEXT(strerror_l)(error, locale);
}

EXPORT char *strerror_r(int error, char *buffer, size_t size)
{
    char *text = own_text(error);

    return text ? text : NEXT(strerror_r)(error, buffer, size);
}

/* What strerror_r is called in a program without _GNU_SOURCE. */
EXPORT int __xpg_strerror_r(int error, char *buffer, size_t size)
{
    const char *text = own_text(error);
    struct text copy;

    if (!text)
        return NEXT(__xpg_strerror_r)(error, buffer, size);
    if (size == 0)
        return ERANGE;
    copy = text_in(buffer, size);
    text_add(&copy, text);
    return copy.cut ? ERANGE : 0;
}

EXPORT void perror(const char *prefix)
{
    const char *text = own_text(errno);
    bool prefixed = prefix && *prefix;

    if (text)
        fprintf(stderr, "%s%s%s\n", prefixed ? prefix : "", prefixed ? ": " : "", text);
    else
        NEXT(perror)(prefix);
}
