#include "overlay/layer.h"

#include "base/entries.h"
#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>
#include <sys/file.h>

#define FORMAT_FILE "format"
#define FORMAT_DRAFT "format.new"
#define MAGIC "openshim-layer "

static const char *const folders[] = {LAYER_UPPER,   LAYER_MARKS, LAYER_NOTES, LAYER_LINKS,
                                      LAYER_ORIGINS, LAYER_MOVED, LAYER_WORK};

/* The numbers of a record, in the order in which they are stored. */
static const size_t record_fields[] = {
    offsetof(struct layer_record, mode),     offsetof(struct layer_record, uid),
    offsetof(struct layer_record, gid),      offsetof(struct layer_record, dev),
    offsetof(struct layer_record, ino),      offsetof(struct layer_record, nlink),
    offsetof(struct layer_record, size),     offsetof(struct layer_record, mtime),
    offsetof(struct layer_record, mtime_ns), offsetof(struct layer_record, ctime),
    offsetof(struct layer_record, ctime_ns),
};

void layer_record_name(const char *path, char name[LAYER_NAME_ROOM])
{
    const __uint128_t prime = (__uint128_t)1 << 88 | 0x13b;
    __uint128_t hash = (__uint128_t)0x6c62272e07bb0142 << 64 | 0x62b821756295c58d;
    struct text text = text_in(name, LAYER_NAME_ROOM);

    for (; *path; path++)
        hash = (hash ^ (unsigned char)*path) * prime;
    text_addf(&text, "%016lx%016lx", (uint64_t)(hash >> 64), (uint64_t)hash);
}

struct layer_record layer_record_of(const struct stat *st, const char *path)
{
    return (struct layer_record){
        .mode = st->st_mode,
        .uid = st->st_uid,
        .gid = st->st_gid,
        .dev = st->st_dev,
        .ino = st->st_ino,
        .nlink = st->st_nlink,
        .size = (uint64_t)st->st_size,
        .mtime = (uint64_t)st->st_mtim.tv_sec,
        .mtime_ns = (uint64_t)st->st_mtim.tv_nsec,
        .ctime = (uint64_t)st->st_ctim.tv_sec,
        .ctime_ns = (uint64_t)st->st_ctim.tv_nsec,
        .path = path,
    };
}

void layer_record_format(const struct layer_record *record, struct text *text)
{
    for (size_t i = 0; i < COUNT_OF(record_fields); i++)
        text_addf(text, "%lx:", *(const uint64_t *)((const char *)record + record_fields[i]));
    text_add(text, record->path);
}

bool layer_path_is_valid(const char *path)
{
    while (*path == '/') {
        size_t length = strcspn(++path, "/");

        if (strncmp(path, "..", length) == 0)
            return false;
        path += length;
    }
    return !*path;
}

bool layer_record_parse(const char *text, struct layer_record *record)
{
    for (size_t i = 0; i < COUNT_OF(record_fields); i++)
        if (!parse_number(&text, 16, (uint64_t *)((char *)record + record_fields[i])) ||
            *text++ != ':')
            return false;
    record->path = text;
    return layer_path_is_valid(text);
}

int layer_settle_mark(int work, struct layer_record *mark)
{
    SCRATCH_SCOPE;
    struct text record = text_in_scratch(PATH_MAX + 1), path = text_in_scratch(PATH_MAX + 16);
    long error = sys_readlink(work, LAYER_PENDING_MARK, record.data, record.capacity);
    char name[LAYER_NAME_ROOM];
    struct stat st;
    bool due;

    if (error < 0)
        return error == -ENOENT ? 0 : (int)error;
    due = layer_record_parse(record.data, mark);
    text_addf(&path, "../" LAYER_UPPER "%s", due ? mark->path : "");
    due = due && !path.cut && sys_fstatat(work, path.data, &st, AT_SYMLINK_NOFOLLOW) == 0;
    if (due) {
        layer_record_name(mark->path, name);
        text_truncate(&path, 0);
        text_addf(&path, "../" LAYER_MARKS "/%s", name);
        error = sys_call(SYS_renameat2, work, LAYER_PENDING_MARK, work, path.data, 0);
    }
    mark->path = "";
    if (error != 0)
        sys_call(SYS_unlinkat, work, LAYER_PENDING_MARK, 0);
    return error < 0 ? (int)error : due;
}

void layer_recover(int layer)
{
    int work AUTO_CLOSE =
        (int)sys_call(SYS_openat, layer, LAYER_WORK, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    struct layer_record mark;

    layer_settle_mark(work, &mark);
}

void layer_add_identity(struct text *text, uint64_t dev, uint64_t ino)
{
    text_addf(text, "%lx-%lx", dev, ino);
}

bool layer_parse_identity(const char *name, uint64_t *dev, uint64_t *ino)
{
    return parse_number(&name, 16, dev) && *name++ == '-' && parse_number(&name, 16, ino) && !*name;
}

bool layer_origins_are_valid(int layer)
{
    char text[LAYER_ORIGIN_ROOM];
    struct stat folder;
    uint64_t dev, ino;

    return sys_fstatat(layer, LAYER_ORIGINS, &folder, 0) == 0 &&
           sys_readlink(layer, LAYER_ORIGINS "/" LAYER_ORIGINS_SEAL, text, sizeof text) > 0 &&
           layer_parse_identity(text, &dev, &ino) && dev == folder.st_dev && ino == folder.st_ino;
}

static const char *origin_name(const struct stat *copy, char room[LAYER_ORIGIN_ROOM])
{
    struct text name = text_in(room, LAYER_ORIGIN_ROOM);

    text_add(&name, LAYER_ORIGINS "/");
    layer_add_identity(&name, copy->st_dev, copy->st_ino);
    return room;
}

bool layer_origin(int layer, const struct stat *copy, struct layer_record *origin)
{
    char name[LAYER_ORIGIN_ROOM], text[LAYER_ORIGIN_ROOM];

    if (sys_readlink(layer, origin_name(copy, name), text, sizeof text) < 0 ||
        !layer_record_parse(text, origin))
        return false;
    origin->path = "";
    return true;
}

void layer_forget_origin(int layer, const struct stat *copy)
{
    char name[LAYER_ORIGIN_ROOM];

    sys_call(SYS_unlinkat, layer, origin_name(copy, name), 0);
}

int layer_fail(struct text *error, const char *directory, const char *problem, int cause)
{
    text_add_char(error, '\'');
    text_add_escaped(error, directory);
    text_addf(error, "' %s", problem);
    if (cause)
        text_addf(error, ": %s", error_text(-cause));
    return -1;
}

static int read_format(int layer, const char *directory, struct text *covered, struct text *error)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = (int)sys_call(SYS_openat, layer, FORMAT_FILE,
                                      O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);
    char *format = scratch_get(PATH_MAX + 64);
    long size = fd < 0 ? fd : format ? sys_read_all(fd, format, PATH_MAX + 63) : -ENOMEM;
    const char *at;
    uint64_t version;

    if (size < 0 && size != -ENOENT && size != -EISDIR && size != -ELOOP)
        return layer_fail(error, directory, "cannot be read", (int)size);
    if (size <= (long)strlen(MAGIC) || strncmp(format, MAGIC, strlen(MAGIC)) != 0)
        return layer_fail(error, directory, "is not a layer: it has no format file of openshim's",
                          0);
    at = format + strlen(MAGIC);
    format[size] = '\0';
    if (parse_number(&at, 10, &version) && version > LAYER_VERSION)
        return layer_fail(error, directory,
                          "is a layer of a later format; it needs a newer openshim", 0);
    if (strncmp(at, "\n/", 2) != 0 || format[size - 1] != '\n')
        return layer_fail(error, directory, "is a layer with a damaged format file", 0);
    format[size - 1] = '\0';
    if (at[2] && !layer_path_is_valid(at + 1))
        return layer_fail(error, directory, "is a layer with a damaged format file", 0);
    text_truncate(covered, 0);
    text_add(covered, at + 1);
    return 0;
}

int layer_open(const char *directory, enum layer_lock lock, struct text *covered,
               struct text *error)
{
    int layer AUTO_CLOSE = sys_open(directory, O_RDONLY | O_DIRECTORY, 0);
    int cause;

    if (layer < 0)
        return layer_fail(error, directory, "is not a layer", layer);
    if (read_format(layer, directory, covered, error) < 0)
        return -1;
    cause = (int)sys_call(SYS_flock, layer, (lock == LAYER_SHARED ? LOCK_SH : LOCK_EX) | LOCK_NB);
    if (cause == -EWOULDBLOCK)
        return layer_fail(error, directory,
                          "is in use by another openshim, or by a process that one left running",
                          0);
    if (cause)
        return layer_fail(error, directory, "cannot be locked", cause);
    return sys_keep_fd(&layer);
}

static bool holds_anything(int layer)
{
    SCRATCH_SCOPE;
    const struct dirent64 *entry;
    struct entries entries;

    entries_start(&entries, layer);
    while ((entry = entries_next(&entries)))
        if (strcmp(entry->d_name, FORMAT_DRAFT) != 0)
            return true;
    return false;
}

static int write_format(int layer, const char *covered)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = (int)sys_call(SYS_openat, layer, FORMAT_DRAFT,
                                      O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    struct text format = text_in_scratch(PATH_MAX + 64);
    int error;

    text_addf(&format, MAGIC "%d\n%s\n", LAYER_VERSION, covered);
    error = fd < 0 ? fd : sys_write_all(fd, format.data, format.length);
    return error ? error : (int)sys_call(SYS_renameat2, layer, FORMAT_DRAFT, layer, FORMAT_FILE, 0);
}

static int make_directories(const char *directory)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_MAX);
    long error = sys_call(SYS_mkdirat, AT_FDCWD, directory, 0777);

    for (const char *end = directory; error == -ENOENT && *end;) {
        end = strchrnul(end + 1, '/');
        text_truncate(&path, 0);
        text_add_bytes(&path, directory, (size_t)(end - directory));
        error = sys_call(SYS_mkdirat, AT_FDCWD, path.data, 0777);
        if (*end && (error == 0 || error == -EEXIST))
            error = -ENOENT;
    }
    return error == -EEXIST ? 0 : (int)error;
}

int layer_create(const char *directory, const char *covered, struct text *error)
{
    SCRATCH_SCOPE;
    struct text real = text_in_scratch(PATH_MAX);
    int cause = make_directories(directory);
    int layer AUTO_CLOSE = cause ? cause : sys_open(directory, O_RDONLY | O_DIRECTORY, 0);

    if (layer < 0)
        return layer_fail(error, directory, "cannot be made a layer", layer);
    if (path_real(directory, &real) == 0 && path_below(covered, real.data))
        return layer_fail(error, directory, "cannot be the layer of itself, or of a path inside it",
                          0);
    if (!holds_anything(layer) && (cause = write_format(layer, covered)) < 0)
        return layer_fail(error, directory, "cannot be made a layer", cause);
    return read_format(layer, directory, &real, error);
}

int layer_make_folders(int layer)
{
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        long error = sys_call(SYS_mkdirat, layer, folders[i], 0700);

        if (error == 0)
            error = sys_call(SYS_fchmodat, layer, folders[i], 0755);
        if (error && error != -EEXIST)
            return (int)error;
    }
    return 0;
}
