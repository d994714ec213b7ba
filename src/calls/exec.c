#include "calls/exec.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "calls/change.h"
#include "namespace/cache.h"
#include "namespace/names.h"

#include <elf.h>
#include <unistd.h>

/* The kernel's limits: how much of a #! line it reads, and how many scripts may be stacked. */
enum {
    SCRIPT_LINE = 256,
    SCRIPT_DEPTH = 5,
    HEAD_SIZE = 4096
};

struct image {
    struct resolved file;
    char *head; /* its first bytes, then zeroes */
    size_t head_size;
};

static int find_image(struct caller *caller, const struct lookup *lookup, struct image *image)
{
    int error = *lookup->path ? resolve(caller, lookup, &image->file)
                              : resolve_descriptor(caller, lookup->dirfd, &image->file);

    if (error || !image->file.exists)
        return error ? error : -ENOENT;
    if (S_ISLNK(image->file.st.st_mode))
        return -ELOOP;
    return S_ISREG(image->file.st.st_mode) ? 0 : -EACCES;
}

/* A file that may be run but not read is left to the kernel, with an empty head. */
static int read_head(struct image *image)
{
    int fd AUTO_CLOSE = sys_open(resolved_usable(&image->file), O_RDONLY | O_NONBLOCK, 0);
    long size;

    image->head = scratch_get(HEAD_SIZE + SCRIPT_LINE);
    if (!image->head)
        return -ENOMEM;
    size = fd < 0 ? 0 : sys_call(SYS_read, fd, image->head, HEAD_SIZE);
    image->head_size = size < 0 ? 0 : (size_t)size;
    memset(image->head + image->head_size, 0, SCRIPT_LINE);
    return 0;
}

/* Splits a #! line into its interpreter and its one optional argument. */
static bool parse_script(char *head, const char **interpreter, const char **argument)
{
    char *end = memchr(head, '\n', SCRIPT_LINE), *name, *after;

    if (head[0] != '#' || head[1] != '!')
        return false;
    *(end ? end : head + SCRIPT_LINE - 1) = '\0';
    name = head + 2 + strspn(head + 2, " \t");
    after = name + strcspn(name, " \t");
    if (after == name || (!end && after == head + SCRIPT_LINE - 1))
        return false;
    for (end = after + strlen(after); end > after && (end[-1] == ' ' || end[-1] == '\t');)
        *--end = '\0';
    *argument = *after ? after + strspn(after, " \t") : NULL;
    *after = '\0';
    *interpreter = name;
    return true;
}

static bool is_elf(const struct image *image)
{
    return image->head_size >= sizeof(Elf64_Ehdr) && memcmp(image->head, ELFMAG, SELFMAG) == 0;
}

/* The path of an ELF program's dynamic loader, or NULL. */
static const char *loader_of(const struct image *image)
{
    const Elf64_Ehdr *header = (const void *)image->head;

    if (!is_elf(image) || header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_phoff % 8 ||
        header->e_phoff > image->head_size ||
        header->e_phnum > (image->head_size - header->e_phoff) / sizeof(Elf64_Phdr))
        return NULL;
    for (const Elf64_Phdr *segment = (const void *)(image->head + header->e_phoff),
                          *end = segment + header->e_phnum;
         segment < end; segment++)
        if (segment->p_type == PT_INTERP && segment->p_offset < image->head_size &&
            memchr(image->head + segment->p_offset, '\0', image->head_size - segment->p_offset))
            return image->head + segment->p_offset;
    return NULL;
}

static void prepend(struct exec_plan *plan, const char *word)
{
    memmove(plan->prefix + 1, plan->prefix, plan->prefix_count++ * sizeof *plan->prefix);
    plan->prefix[0] = word;
}

/* What the kernel tells an interpreter to open. */
static const char *script_name(int dirfd, const char *path)
{
    struct text name;

    if (dirfd == AT_FDCWD || *path == '/')
        return path;
    name = text_in_scratch(PATH_MAX + PROC_PATH_ROOM);
    text_addf(&name, "/dev/fd/%d%s%s", dirfd, *path ? "/" : "", path);
    return name.data;
}

/* False if the namespace shows no other loader at `path` than the kernel would find there. */
static bool find_other_loader(struct caller *caller, const char *path, struct image *loader)
{
    struct config *config = caller->config;
    uint64_t key = hash_string(cache_tree_stamp(caller), path);
    struct stat real;

    if (key == atomic_load_explicit(&config->usual_loader, memory_order_relaxed) ||
        find_image(caller,
                   &(struct lookup){.dirfd = AT_FDCWD, .path = path, .flags = LOOKUP_FOLLOW},
                   loader) < 0)
        return false;
    /* The way to it has three symlinks, and every program asks. A copy-up changes no stamp. */
    if (!loader->file.diverted && *path == '/' && !config->layer_count)
        atomic_store_explicit(&config->usual_loader, key, memory_order_relaxed);
    return loader->file.diverted &&
           (sys_stat(path, &real) < 0 || !same_file(&real, &loader->file.st));
}

/* The kernel would take the host's loader. If the namespace shows another, run that instead. */
static int choose_loader(struct caller *caller, const struct image *program, const char *name,
                         struct exec_plan *plan)
{
    const char *path = loader_of(program);
    struct image loader;

    if (!path || !*path || !find_other_loader(caller, path, &loader))
        return 0;
    if (plan->prefix_count == 0)
        prepend(plan, name);
    /* The loader opens the program itself, which only the supervisor would map. */
    plan->prefix[0] =
        caller->run->supervised ? program->file.virtual.data : program->file.host.data;
    prepend(plan, path);
    plan->rewritten = true;
    plan->host = resolved_usable(&loader.file);
    return change_may_access(caller, &program->file, X_OK);
}

/* Follows #! lines from `image` to the program that will really run. */
static int follow_scripts(struct caller *caller, struct image *image, const char *name,
                          struct exec_plan *plan)
{
    const char *interpreter, *argument;

    for (int depth = 0;; depth++) {
        int error = read_head(image);

        plan->rewritten |= image->file.diverted;
        if (error || !parse_script(image->head, &interpreter, &argument))
            return error;
        error = depth == SCRIPT_DEPTH ? -ELOOP : change_may_access(caller, &image->file, X_OK);
        if (error)
            return error;
        if (depth == 0)
            prepend(plan, name);
        if (argument)
            prepend(plan, argument);
        prepend(plan, interpreter);
        error = find_image(
            caller,
            &(struct lookup){.dirfd = AT_FDCWD, .path = interpreter, .flags = LOOKUP_FOLLOW},
            image);
        if (error)
            return error;
    }
}

static uint64_t program_key(uint64_t stamp, const struct stat *file)
{
    uint64_t hash = hash_word(stamp, file_identity(file));

    return hash_bytes(hash, &file->st_ctim, sizeof file->st_ctim) | 1;
}

static _Atomic uint64_t *program_slot(struct config *config, uint64_t key)
{
    return &config->usual_programs[key / 2 % COUNT_OF(config->usual_programs)];
}

/* If so, its ctime proves nothing: it may be coarse, and a write to a mapping may not set it. */
static bool run_may_write(const struct stat *file)
{
    return file->st_uid != 0 || (file->st_mode & (S_IWGRP | S_IWOTH)) || sys_call(SYS_geteuid) == 0;
}

/* Scripts and builds run the same few programs over and over. This spares reading their heads. */
static void remember_if_usual(struct caller *caller, const struct image *program, uint64_t stamp)
{
    struct config *config = caller->config;
    uint64_t key = program_key(stamp, &program->file.st);
    const char *loader = loader_of(program);

    if (!is_elf(program) || (loader && config->usual_loader != hash_string(stamp, loader)))
        return;
    if (!run_may_write(&program->file.st))
        *program_slot(config, key) = key;
}

static int make_plan(struct caller *caller, int dirfd, const char *path, int flags,
                     struct exec_plan *plan)
{
    struct lookup lookup = {
        .dirfd = dirfd, .path = path, .flags = flags & AT_SYMLINK_NOFOLLOW ? 0 : LOOKUP_FOLLOW};
    uint64_t stamp, key;
    struct image *image;
    bool is_usual;
    int error;

    *plan = (struct exec_plan){0};
    if (!caller->config->maps_paths || (!*path && !(flags & AT_EMPTY_PATH)) ||
        (flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW)) || run_path_is_marked(caller->run, path))
        return 0;
    image = scratch_get(sizeof *image);
    if (!image)
        return -ENOMEM;
    stamp = cache_tree_stamp(caller);
    error = find_image(caller, &lookup, image);
    if (error)
        return !*path || resolve_defers_to_kernel(caller, &image->file) ? 0 : error;
    /* The descriptor is on the very file to run, whichever side that is. */
    image->file.diverted &= *path != '\0';
    key = program_key(stamp, &image->file.st);
    is_usual = *program_slot(caller->config, key) == key;
    plan->rewritten = image->file.diverted;
    error = is_usual ? 0 : follow_scripts(caller, image, script_name(dirfd, path), plan);
    if (error)
        return error;
    plan->host = plan->rewritten ? resolved_usable(&image->file) : NULL;
    names_remember(caller, NAME_OF_EXE, image->file.place.mount);
    if (is_usual)
        return 0;
    error = choose_loader(caller, image, path, plan);
    remember_if_usual(caller, image, stamp);
    return error;
}

int exec_prepare(struct caller *caller, int dirfd, const char *path, int flags,
                 struct exec_plan *plan)
{
    int error = make_plan(caller, dirfd, path, flags, plan);

    if (caller->process && !error && plan->rewritten) {
        struct text command = TEXT_IN(caller->process->command);

        text_add(&command, path_last(path));
        caller->process->command_for = (uint32_t)hash_string(0, plan->host);
    } else if (caller->process) {
        caller->process->command[0] = '\0';
    }
    return error;
}
