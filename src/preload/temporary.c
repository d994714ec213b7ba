/* The mkstemp family, tmpfile, and the functions that only make up a name. */
#include "base/scratch.h"
#include "base/sys.h"
#include "preload/inside.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PLACEHOLDER "XXXXXX"
#define PLACEHOLDER_LENGTH (sizeof PLACEHOLDER - 1)

enum {
    PRIVATE_FILE = 0600,
    PRIVATE_DIRECTORY = 0700,
    PREFIX_LIMIT = 5
};

/* Each returns a negative errno if it cannot use the name: -EEXIST asks for another. */
typedef long claim_fn(struct origin origin, const char *path, int flags);

static long claim_file(struct origin origin, const char *path, int flags)
{
    struct open_request request;

    open_request_init(&request, origin.call, AT_FDCWD, path,
                      (flags & ~O_ACCMODE) | O_RDWR | O_CREAT | O_EXCL, PRIVATE_FILE);
    request.libc_flags = flags == 0;
    return preload_open(origin.site, &request);
}

static long claim_directory(struct origin origin, const char *path, int flags)
{
    (void)flags;
    return preload_call(origin.site, SYS_mkdirat, AT_FDCWD, path, PRIVATE_DIRECTORY);
}

static long claim_name(struct origin origin, const char *path, int flags)
{
    struct stat st;
    long result =
        preload_call(origin.site, SYS_newfstatat, AT_FDCWD, path, &st, AT_SYMLINK_NOFOLLOW);

    (void)flags;
    if (result == 0)
        return -EEXIST;
    return result == -ENOENT ? 0 : result;
}

static void fill_placeholder(char *placeholder)
{
    static const char letters[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    uint64_t bits = sys_random();

    for (size_t i = 0; i < PLACEHOLDER_LENGTH; i++, bits /= sizeof letters - 1)
        placeholder[i] = letters[bits % (sizeof letters - 1)];
}

/* Returns what `claim` did for the first name that was not taken, or -1 with errno set. */
static int try_names(struct origin origin, char *template, int suffix_length, claim_fn *claim,
                     int flags)
{
    size_t length = strlen(template), tail = PLACEHOLDER_LENGTH + (size_t)suffix_length;
    long result = -EEXIST;

    if (suffix_length < 0 || length < tail ||
        memcmp(template + length - tail, PLACEHOLDER, PLACEHOLDER_LENGTH) != 0)
        return (int)preload_result(-EINVAL);
    for (int tries = 0; result == -EEXIST && tries < TMP_MAX; tries++) {
        fill_placeholder(template + length - tail);
        result = claim(origin, template, flags);
    }
    return (int)preload_result(result);
}

EXPORT int mkstemp(char *template)
{
    return try_names(ORIGIN, template, 0, claim_file, 0);
}
EXPORT_TWIN(mkstemp64, mkstemp);

EXPORT int mkostemp(char *template, int flags)
{
    return try_names(ORIGIN, template, 0, claim_file, flags);
}
EXPORT_TWIN(mkostemp64, mkostemp);

EXPORT int mkstemps(char *template, int suffix_length)
{
    return try_names(ORIGIN, template, suffix_length, claim_file, 0);
}
EXPORT_TWIN(mkstemps64, mkstemps);

EXPORT int mkostemps(char *template, int suffix_length, int flags)
{
    return try_names(ORIGIN, template, suffix_length, claim_file, flags);
}
EXPORT_TWIN(mkostemps64, mkostemps);

EXPORT char *mkdtemp(char *template)
{
    return try_names(ORIGIN, template, 0, claim_directory, 0) < 0 ? NULL : template;
}

EXPORT char *mktemp(char *template)
{
    if (try_names(ORIGIN, template, 0, claim_name, 0) < 0)
        template[0] = '\0';
    return template;
}

static int open_nameless(struct origin origin)
{
    char path[] = P_tmpdir "/tmpf" PLACEHOLDER;
    int fd = inside_open(origin, AT_FDCWD, P_tmpdir, O_RDWR | O_TMPFILE | O_EXCL, PRIVATE_FILE);

    if (fd < 0 && (fd = try_names(origin, path, 0, claim_file, 0)) >= 0)
        preload_call(origin.site, SYS_unlinkat, AT_FDCWD, path, 0);
    return fd;
}

EXPORT FILE *tmpfile(void)
{
    int fd = open_nameless(ORIGIN);
    FILE *stream = fd < 0 ? NULL : fdopen(fd, "w+");

    if (fd >= 0 && !stream)
        inside_close(fd);
    return stream;
}
EXPORT_TWIN(tmpfile64, tmpfile);

static bool is_directory(struct origin origin, const char *path)
{
    struct stat st;

    return path && preload_call(origin.site, SYS_newfstatat, AT_FDCWD, path, &st, 0) == 0 &&
           S_ISDIR(st.st_mode);
}

/* Puts an unused name in `directory` into `name`. False, with errno set, if there is none. */
static bool make_up_name(struct origin origin, const char *directory, const char *prefix,
                         struct text *name)
{
    size_t length = strlen(directory);

    if (!is_directory(origin, directory)) {
        errno = ENOENT;
        return false;
    }
    while (length > 1 && directory[length - 1] == '/')
        length--;
    text_add_bytes(name, directory, length);
    text_add_char(name, '/');
    prefix = prefix && *prefix ? prefix : "file";
    text_add_bytes(name, prefix, strnlen(prefix, PREFIX_LIMIT));
    text_add(name, PLACEHOLDER);
    if (name->cut) {
        errno = EINVAL;
        return false;
    }
    return try_names(origin, name->data, 0, claim_name, 0) == 0;
}

static char *name_in_tmp(struct origin origin, char result[L_tmpnam])
{
    char buffer[L_tmpnam];
    struct text name = TEXT_IN(buffer);

    return make_up_name(origin, P_tmpdir, NULL, &name) ? memcpy(result, buffer, name.length + 1)
                                                       : NULL;
}

EXPORT char *tmpnam(char result[L_tmpnam])
{
    static char shared[L_tmpnam];

    return name_in_tmp(ORIGIN, result ? result : shared);
}

EXPORT char *tmpnam_r(char result[L_tmpnam])
{
    return result ? name_in_tmp(ORIGIN, result) : NULL;
}

EXPORT char *tempnam(const char *directory, const char *prefix)
{
    SCRATCH_SCOPE;
    struct origin origin = ORIGIN;
    struct text name = text_in_scratch(FILENAME_MAX);
    const char *from_user = secure_getenv("TMPDIR");

    if (is_directory(origin, from_user))
        directory = from_user;
    else if (!is_directory(origin, directory))
        directory = P_tmpdir;
    return make_up_name(origin, directory, prefix, &name) ? strdup(name.data) : NULL;
}
