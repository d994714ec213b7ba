/*
 * The journal is a line that names its version, a byte for its state, and then entries: a letter,
 * a path and a NUL. Each selected change has one, under the letter of its action.
 */
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/changes/commit.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    STATE_BEGUN = '-',
    STATE_APPLIED = '+',
    ENTRY_TEMPORARY = 't', /* a real path */
    ENTRY_LINK = 'l',      /* a path in links/ */
};

static const char header[] = "openshim-journal 1\n";
static const char journal_path[] = "/" LAYER_JOURNAL, draft_path[] = "/" LAYER_JOURNAL ".new";

/* The entry that follows `entry`, or the first after NULL. */
static const char *next_entry(const struct journal *journal, const char *entry)
{
    if (!journal->bytes.data)
        return NULL;
    entry = entry ? entry + strlen(entry) + 1 : journal->bytes.data + sizeof header;
    return entry < journal->bytes.data + journal->bytes.size ? entry : NULL;
}

static bool is_change(const char *entry)
{
    return *entry != ENTRY_TEMPORARY && *entry != ENTRY_LINK;
}

static bool is_valid(const char *entry)
{
    static const char prefix[] = COMMIT_TEMPORARY_PREFIX;

    return *entry && layer_path_is_valid(entry + 1) &&
           (*entry != ENTRY_TEMPORARY || strncmp(path_last(entry), prefix, strlen(prefix)) == 0);
}

void journal_read(struct changes *changes, struct journal *journal)
{
    int error = contents_read(&changes->layer, journal_path, &journal->bytes);
    const struct bytes *bytes = &journal->bytes;
    bool valid;

    if (error == -ENOENT)
        return;
    tree_must(&changes->layer, "read", journal_path, error);
    valid = bytes->size >= sizeof header && memcmp(bytes->data, header, strlen(header)) == 0;
    for (const char *entry = NULL; valid && (entry = next_entry(journal, entry));)
        valid = is_valid(entry);
    if (!valid)
        cli_fail("%s%s is damaged, or of another version; without it a commit starts afresh",
                 changes->layer.root, journal_path);
    journal->applied = bytes->data[strlen(header)] == STATE_APPLIED;
}

static int remove_whole(struct tree *tree, const char *path)
{
    char spelling[PLACE_PATH_ROOM];
    struct stat st;
    int error = tree_stat(tree, path, &st);

    if (error || !st.st_mode)
        return error;
    return tree_spell(tree, path, spelling) ?: cli_remove_tree(spelling);
}

bool journal_remove_temporaries(struct changes *changes, const struct journal *journal)
{
    bool gone = true;

    for (const char *entry = NULL; (entry = next_entry(journal, entry));) {
        int error = *entry == ENTRY_TEMPORARY ? remove_whole(&changes->real, entry + 1) : 0;

        /* Had the commit made it, the way there would still be open. */
        if (error == -EACCES && tree_access(&changes->real, entry + 1, F_OK) == -EACCES)
            continue;
        if (error)
            cli_error("cannot remove %s%s: %s", tree_prefix(&changes->real, entry + 1), entry + 1,
                      strerror(-error));
        gone &= !error;
    }
    return gone;
}

void journal_resume(struct changes *changes, const struct journal *journal)
{
    for (const char *entry = NULL; (entry = next_entry(journal, entry));) {
        struct change *change = is_change(entry) ? changes_find(changes, entry + 1) : NULL;

        if (change) {
            change->selected = true;
            change->interrupted = (enum action)entry[0];
        }
    }
}

static void add_entry(FILE *stream, int letter, const char *path)
{
    fprintf(stream, "%c%s%c", letter, path, '\0');
}

static void add_entries(FILE *stream, const struct change *change)
{
    add_entry(stream, change->action, change->path);
    if (change_is_renamed(change))
        add_entry(stream, ENTRY_TEMPORARY, change->staged);
    if (change->former && change->former->known == change)
        add_entry(stream, ENTRY_LINK, change->former->source + strlen("/" LAYER_LINKS));
}

/* Some file systems cannot sync a directory, and have no need to. */
static void sync_folder(struct tree *layer, const char *path)
{
    int error = tree_sync(layer, path);

    tree_must(layer, "write", path, error == -EINVAL ? 0 : error);
}

static int write_draft(struct tree *layer, const struct bytes *bytes)
{
    int fd AUTO_CLOSE = tree_remove(layer, draft_path, 0)
                            ?: tree_open(layer, draft_path, O_WRONLY | O_CREAT | O_EXCL);

    return fd < 0 ? fd : sys_write_all(fd, bytes->data, bytes->size) ?: or_errno(fsync(fd));
}

void journal_write(struct changes *changes, struct journal *journal)
{
    struct tree *layer = &changes->layer;
    struct bytes bytes;
    FILE *stream = cli_need(open_memstream(&bytes.data, &bytes.size));
    int error;

    fprintf(stream, "%s%c", header, STATE_BEGUN);
    for (size_t i = 0; i < changes->count; i++)
        if (changes->all[i]->selected)
            add_entries(stream, changes->all[i]);
    if (ferror(stream) || fclose(stream) != 0)
        cli_fail("out of memory");
    error =
        write_draft(layer, &bytes)
            ?: or_errno(renameat(layer->root_fd, draft_path + 1, layer->root_fd, LAYER_JOURNAL));
    if (error)
        tree_remove(layer, draft_path, 0);
    tree_must(layer, "write", journal_path, error);
    sync_folder(layer, "");
    free(journal->bytes.data);
    *journal = (struct journal){.bytes = bytes};
}

void journal_set_applied(struct changes *changes, struct journal *journal)
{
    const char state = STATE_APPLIED;
    int fd AUTO_CLOSE = tree_open(&changes->layer, journal_path, O_WRONLY);
    int written = fd < 0 ? fd : or_errno(pwrite(fd, &state, 1, (off_t)strlen(header)));

    tree_must(&changes->layer, "write", journal_path, written < 0 ? written : or_errno(fsync(fd)));
    journal->applied = true;
}

void journal_remove(struct changes *changes, struct journal *journal)
{
    tree_remove(&changes->layer, journal_path, 0);
    free(journal->bytes.data);
    *journal = (struct journal){0};
}

/* Opens up each directory above `path`, whatever mode the run gave it. */
static void widen_above(struct changes *changes, char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        widen(&changes->layer_modes, path, 0, S_IWUSR | S_IXUSR);
    }
}

static int remove_entry(struct tree *layer, const char *path)
{
    struct stat st;
    int error = tree_stat(layer, path, &st);

    if (error || !st.st_mode)
        return error;
    /* Its origin goes first, since its inode number may soon be another file's. */
    layer_forget_origin(layer->root_fd, &st);
    error = tree_remove(layer, path, S_ISDIR(st.st_mode) ? AT_REMOVEDIR : 0);
    /* A directory stays for the changes in it that were not committed. */
    return error == -ENOTEMPTY || error == -EEXIST ? 0 : error;
}

static void remove_from(struct changes *changes, const char *folder, const char *rest)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(2 * PATH_ROOM);
    int error;

    text_addf(&path, "%s%s", folder, rest);
    error = path.cut ? -ENOMEM : remove_entry(&changes->layer, path.data);
    if (error == -EACCES) {
        widen_above(changes, path.data);
        error = remove_entry(&changes->layer, path.data);
    }
    tree_must(&changes->layer, "remove", path.data, error);
}

static void remove_record(struct tree *layer, const char *folder, const char *path)
{
    char buffer[64], name[LAYER_NAME_ROOM];
    struct text record = TEXT_IN(buffer);

    layer_record_name(path, name);
    text_addf(&record, "/%s/%s", folder, name);
    tree_must(layer, "remove", record.data, tree_remove(layer, record.data, 0));
}

static void clean_entry(struct changes *changes, const char *entry)
{
    if (*entry == ENTRY_LINK)
        remove_from(changes, "/" LAYER_LINKS, entry + 1);
    if (!is_change(entry))
        return;
    remove_record(&changes->layer, LAYER_MARKS, entry + 1);
    remove_record(&changes->layer, LAYER_NOTES, entry + 1);
    if (entry[1])
        remove_from(changes, "/" LAYER_UPPER, entry + 1);
}

static void discard(void *layer, const char *path, const struct dirent64 *entry)
{
    (void)entry;
    tree_must(layer, "remove", path, remove_whole(layer, path));
    progress_step();
}

static void count_entry(void *count, const char *path, const struct dirent64 *entry)
{
    (void)path, (void)entry;
    ++*(size_t *)count;
}

/* Without a mark nothing is a copy, so whatever else a layer has is then of no more use. */
static void discard_leftovers(struct tree *layer)
{
    static const char *const folders[] = {"/" LAYER_LINKS, "/" LAYER_ORIGINS, "/" LAYER_MOVED,
                                          "/" LAYER_WORK};
    size_t marks = 0;

    tree_must(layer, "list", "/" LAYER_MARKS,
              changes_list(layer, "/" LAYER_MARKS, count_entry, &marks));
    progress_begin("Cleaning the layer", 0);
    for (size_t i = 0; marks == 0 && i < COUNT_OF(folders); i++)
        tree_must(layer, "list", folders[i], changes_list(layer, folders[i], discard, layer));
}

void journal_clean(struct changes *changes, struct journal *journal)
{
    struct tree *layer = &changes->layer;
    const char **entries;
    size_t count = 0;

    for (const char *entry = NULL; (entry = next_entry(journal, entry));)
        count++;
    entries = cli_need(calloc(count + 1, sizeof *entries));
    for (size_t i = 0; i < count; i++)
        entries[i] = next_entry(journal, i ? entries[i - 1] : NULL);
    progress_begin("Cleaning the layer", count);
    while (count-- > 0) {
        clean_entry(changes, entries[count]);
        progress_step();
    }
    free(entries);
    discard_leftovers(layer);
    widen_undo(&changes->layer_modes);
    /* A copy that a crash brought back would be the same as the real file. A mark would hide it. */
    sync_folder(layer, "/" LAYER_MARKS);
    journal_remove(changes, journal);
    progress_end();
}
