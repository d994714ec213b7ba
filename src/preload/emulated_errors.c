/* libc's error messages, which under a dialect that has EFTYPE know it too. */
#include "preload/preload.h"

#include "base/arch.h"
#include "base/errors.h"
#include "base/scratch.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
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

/*
 * Many libraries have a `warn`, an `err` or an `error` of their own, which a plain export would
 * replace. One with a version that is not the default meets only references that mean libc's.
 */
#define EXPORT_FOR_LIBC_CALLERS(name) \
    __asm__(".symver libc_" #name ", " #name "@" ARCH_GLIBC_BASE ", remove")
#define LIBC(name) ((__typeof__(&libc_##name))NEXT_ENTRY_VERSIONED(name, ARCH_GLIBC_BASE)->function)

EXPORT PRINTF_LIKE(1, 0) void libc_vwarn(const char *format, va_list arguments);

PRINTF_LIKE(1, 0) static void warn_about_errno(const char *format, va_list arguments)
{
    int error = errno;
    const char *text = own_text(error);

    if (!text) {
        LIBC(vwarn)(format, arguments);
        return;
    }
    flockfile(stderr);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    if (format) {
        vfprintf(stderr, format, arguments);
        fputs(": ", stderr);
    }
    fprintf(stderr, "%s\n", text);
    funlockfile(stderr);
    errno = error;
}

EXPORT void libc_vwarn(const char *format, va_list arguments)
{
    warn_about_errno(format, arguments);
}
EXPORT_FOR_LIBC_CALLERS(vwarn);

EXPORT PRINTF_LIKE(1, 2) void libc_warn(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    warn_about_errno(format, arguments);
    va_end(arguments);
}
EXPORT_FOR_LIBC_CALLERS(warn);

EXPORT PRINTF_LIKE(2, 0) void libc_verr(int status, const char *format, va_list arguments)
{
    warn_about_errno(format, arguments);
    exit(status);
}
EXPORT_FOR_LIBC_CALLERS(verr);

EXPORT PRINTF_LIKE(2, 3) void libc_err(int status, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    warn_about_errno(format, arguments);
    va_end(arguments);
    exit(status);
}
EXPORT_FOR_LIBC_CALLERS(err);

/* error() has no twin that takes a va_list, so the message is always formatted here. */
EXPORT PRINTF_LIKE(3, 4) void libc_error(int status, int error, const char *format, ...)
{
    SCRATCH_SCOPE;
    const char *text = own_text(error);
    char room[256], *message = room, *larger;
    va_list arguments;
    int length;

    va_start(arguments, format);
    length = vsnprintf(room, sizeof room, format, arguments);
    va_end(arguments);
    if (length >= (int)sizeof room && (larger = scratch_get((size_t)length + 1))) {
        va_start(arguments, format);
        vsnprintf(message = larger, (size_t)length + 1, format, arguments);
        va_end(arguments);
    }
    LIBC(error)(status, text ? 0 : error, "%s%s%s", message, text ? ": " : "", text ? text : "");
}
EXPORT_FOR_LIBC_CALLERS(error);
