#include "cli/sweep/written.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/pattern.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/cli.h"

#include <fts.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Programs write these if they can, and are right to succeed without them. */
static const char *const caches[] = {
    "**/__pycache__/**", "**/.cache/**", "/var/cache/**",
    "**/.git/index", /* most commands only refresh it */
};

struct written_file {
    const char *path;
    off_t size;
};

static int compare_files(const void *a, const void *b)
{
    return strcmp(((const struct written_file *)a)->path, ((const struct written_file *)b)->path);
}

static bool is_cache(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(caches); i++)
        if (pattern_match(caches[i], path))
            return true;
    return false;
}

/* A file that was only opened for writing is in the layer too, with its old time. */
static bool is_mere_copy(const char *path, const struct stat *copy)
{
    struct stat real;

    return lstat(path, &real) == 0 && real.st_size == copy->st_size &&
           real.st_mtim.tv_sec == copy->st_mtim.tv_sec &&
           real.st_mtim.tv_nsec == copy->st_mtim.tv_nsec;
}

static void add_file(struct written *written, const char *path, off_t size)
{
    size_t room = strlen(path) + 1;
    struct written_file *file = cli_need(malloc(sizeof *file + room));

    *file = (struct written_file){.path = memcpy(file + 1, path, room), .size = size};
    cli_need(tsearch(file, &written->files, compare_files));
    written->count++;
}

struct written written_read(const char *upper)
{
    char *roots[] = {(char *)upper, NULL};
    FTS *tree = cli_need(fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR, NULL));
    struct written written = {0};

    for (const FTSENT *entry; (entry = fts_read(tree));) {
        const char *path = entry->fts_path + strlen(upper);

        if (entry->fts_info == FTS_F && !is_cache(path) && !is_mere_copy(path, entry->fts_statp))
            add_file(&written, path, entry->fts_statp->st_size);
    }
    fts_close(tree);
    return written;
}

off_t written_size(const struct written *written, const char *path)
{
    struct written_file key = {.path = path}, **found = tfind(&key, &written->files, compare_files);

    return found ? (*found)->size : -1;
}

static uint64_t hash_file(const char *path)
{
    static char chunk[65536];
    int fd AUTO_CLOSE = sys_open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
    uint64_t hash = 1;
    long size;

    while ((size = sys_read_all(fd, chunk, sizeof chunk)) > 0)
        hash = hash_bytes(hash, chunk, (size_t)size);
    return size < 0 ? 0 : hash;
}

uint64_t written_digest(const char *upper, const char *path)
{
    SCRATCH_SCOPE;
    struct text copy = text_in_scratch(PATH_ROOM);
    struct stat st;

    text_addf(&copy, "%s%s", upper, path);
    return sys_lstat(copy.data, &st) == 0 && S_ISREG(st.st_mode) ? hash_file(copy.data) : 0;
}

void written_free(struct written *written)
{
    tdestroy(written->files, free);
}
