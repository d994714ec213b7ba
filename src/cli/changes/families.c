/* Files with several names: which changes share one, and the real names that have no mark. */
#include "base/sys.h"
#include "cli/changes/changes.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <dirent.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

/* A real directory that the search has come upon. */
struct folder {
    char *path;
    struct folder *next;
    bool listed;
};

struct search {
    struct changes *changes;
    void *by_copy, *by_real; /* families; the latter only those of links/ */
    void *folders;
    struct folder *first, *last; /* the queue of those to list */
    uint64_t dev;                /* of the directory in which the search for a file began */
};

static int compare_copies(const void *one, const void *other)
{
    const struct family *a = one, *b = other;

    return compare_numbers(a->st.st_ino, b->st.st_ino)
               ?: compare_numbers(a->st.st_dev, b->st.st_dev);
}

static int compare_reals(const void *one, const void *other)
{
    const struct family *a = one, *b = other;

    return compare_numbers(a->real_ino, b->real_ino) ?: compare_numbers(a->real_dev, b->real_dev);
}

static int compare_folders(const void *one, const void *other)
{
    return strcmp(((const struct folder *)one)->path, ((const struct folder *)other)->path);
}

static struct family *family_of_copy(struct search *search, const struct stat *st)
{
    struct family key = {.st = *st}, *family;
    struct family **found = tfind(&key, &search->by_copy, compare_copies);

    if (found)
        return *found;
    family = cli_need(malloc(sizeof *family));
    *family = key;
    cli_need(tsearch(family, &search->by_copy, compare_copies));
    return family;
}

static struct family *family_of_real(const struct search *search, uint64_t dev, uint64_t ino)
{
    struct family key = {.real_dev = dev, .real_ino = ino};
    struct family **found = tfind(&key, &search->by_real, compare_reals);

    return found ? *found : NULL;
}

static void add_link(void *context, const char *path, const struct dirent64 *entry)
{
    struct search *search = context;
    struct tree *layer = &search->changes->layer;
    struct family *family;
    struct stat st;

    tree_must(layer, "examine", path, tree_stat(layer, path, &st));
    family = family_of_copy(search, &st);
    if (S_ISDIR(st.st_mode) || family->source ||
        !layer_parse_identity(entry->d_name, &family->real_dev, &family->real_ino))
        tree_must(layer, "make sense of", path, -EINVAL);
    family->source = cli_need(strdup(path));
    cli_need(tsearch(family, &search->by_real, compare_reals));
}

static bool is_real_name(const struct change *change, const struct family *family)
{
    return change->real.dev == family->real_dev && change->real.ino == family->real_ino;
}

static void join_families(struct search *search, struct change *change)
{
    struct family *real = family_of_real(search, change->real.dev, change->real.ino);
    struct family *former;

    if (change->upper.st_nlink > 1 && !S_ISDIR(change->upper.st_mode)) {
        change->family = family_of_copy(search, &change->upper);
        change->family->upper_names++;
    }
    if (real) {
        real->real_names++;
        real->unmoved_names += real == change->family;
    }
    former = change->mark ? family_of_real(search, change->mark->dev, change->mark->ino) : NULL;
    if (former && (!former->known || former == real)) {
        former->known = change;
        former->real_links = former == real ? change->real.nlink : change->mark->nlink;
    }
    change->former = former;
}

/* Whether the copy is just what the real file is, so that its other names have no change. */
static bool is_untouched(struct changes *changes, const struct family *family)
{
    struct change probe = *family->known;

    if (!is_real_name(&probe, family) || family->unmoved_names != family->upper_names)
        return false;
    probe.source = family->source;
    probe.upper = family->st;
    changes_compare(changes, &probe);
    return !probe.differences;
}

/* Returns the change for a name that the search has found. */
static struct change *add_name(struct changes *changes, const char *path)
{
    size_t first = changes->count;
    struct change *change = changes_add(changes, path);

    for (size_t i = first; i < changes->count; i++)
        changes_look(changes, changes->all[i]);
    return change;
}

static void take_name(struct changes *changes, struct family *family, const char *path,
                      const struct stat *st)
{
    struct layer_record found = layer_record_of(st, path);
    struct change *change;

    /* Unless a marked name still has it, the number may have gone to another file. */
    if (!is_real_name(family->known, family) && changes_since(family->known->mark, &found))
        return;
    family->real_names++;
    family->real_links = st->st_nlink;
    change = add_name(changes, path);
    change->alias = true;
    change->family = family;
    change->source = family->source;
    change->upper = family->st;
}

static struct folder *folder_at(struct search *search, const char *path)
{
    struct folder *folder = cli_need(calloc(1, sizeof *folder)), *kept;

    folder->path = cli_need(strdup(path));
    kept = *(struct folder **)cli_need(tsearch(folder, &search->folders, compare_folders));
    if (kept != folder) {
        free(folder->path);
        free(folder);
    }
    return kept;
}

static void enqueue(struct search *search, struct folder *folder)
{
    if (folder->listed)
        return;
    *(search->first ? &search->last->next : &search->first) = folder;
    search->last = folder;
}

static void consider_entry(void *context, const char *path, const struct dirent64 *entry)
{
    struct search *search = context;
    struct changes *changes = search->changes;
    struct family *family = family_of_real(search, search->dev, entry->d_ino);
    struct stat st;

    progress_step();
    if ((!family && entry->d_type != DT_DIR && entry->d_type != DT_UNKNOWN) ||
        tree_stat(&changes->real, path, &st) < 0 || st.st_dev != search->dev)
        return;
    if (S_ISDIR(st.st_mode)) {
        if (!same_file(&st, &changes->layer_stat))
            enqueue(search, folder_at(search, path));
    } else if (family && family->known && st.st_ino == family->real_ino &&
               !changes_find(changes, path)) {
        take_name(changes, family, path, &st);
    }
}

/* A directory that cannot be listed hides its names, which then keep the old file. */
static void list_folder(struct search *search, struct folder *folder)
{
    if (!folder->listed)
        changes_list(&search->changes->real, folder->path, consider_entry, search);
    folder->listed = true;
}

/*
 * The other names are mostly near, so this goes outward from a known one until it has them all.
 * No directory is listed twice: each listing serves every family.
 */
static void find_names(struct search *search, const struct family *family)
{
    const struct change *above = family->known->parent;

    search->dev = family->real_dev;
    for (bool began = false; family->real_names < family->real_links; began = true) {
        struct folder *folder = search->first;

        if (began && folder) {
            search->first = folder->next;
        } else if (above) {
            folder = folder_at(search, above->path);
            above = above->parent;
        } else {
            break;
        }
        list_folder(search, folder);
    }
}

void changes_find_families(struct changes *changes)
{
    static struct search search;
    size_t count = changes->count;

    search.changes = changes;
    tree_must(&changes->layer, "list", "/" LAYER_LINKS,
              changes_list(&changes->layer, "/" LAYER_LINKS, add_link, &search));
    for (size_t i = 0; i < count; i++)
        join_families(&search, changes->all[i]);
    progress_begin("Looking for hard links", 0);
    for (size_t i = 0; i < count; i++) {
        const struct family *family = changes->all[i]->former;

        if (family && family->known == changes->all[i] && family->real_names < family->real_links &&
            !is_untouched(changes, family))
            find_names(&search, family);
    }
}
