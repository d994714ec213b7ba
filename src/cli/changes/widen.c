/* A log entry is "MODE BITS PATH" and a NUL, with the old mode and the added bits in octal. */
#include "cli/changes/widen.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "cli/changes/contents.h"
#include "overlay/layer.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int add_to_log(struct widening *widening, const char *path, mode_t mode, mode_t bits)
{
    SCRATCH_SCOPE;
    struct text entry = text_in_scratch(PATH_ROOM + 32);
    int fd AUTO_CLOSE = tree_open(widening->layer, widening->log, O_WRONLY | O_CREAT | O_APPEND);

    text_addf(&entry, "%o %o %s", mode, bits, path);
    if (entry.cut)
        return -ENOMEM;
    return fd < 0 ? fd : sys_write_all(fd, entry.data, entry.length + 1);
}

bool widen(struct widening *widening, const char *path, mode_t mode, mode_t bits)
{
    struct tree *tree = widening->tree;
    struct stat st;

    if ((mode & bits) == bits || tree_access(tree, path, (int)(bits >> 6)) != -EACCES ||
        tree_stat(tree, path, &st) < 0 || !st.st_mode || st.st_uid != geteuid())
        return false;
    widening->used = true;
    tree_must(widening->layer, "write", widening->log,
              add_to_log(widening, path, st.st_mode, bits));
    tree_must(tree, "get into", path, tree_chmod(tree, path, st.st_mode | bits));
    return true;
}

static void undo_entry(struct tree *tree, const char *entry)
{
    uint64_t mode, bits;
    struct stat st;

    if (parse_number(&entry, 8, &mode) && *entry++ == ' ' && parse_number(&entry, 8, &bits) &&
        *entry++ == ' ' && layer_path_is_valid(entry) && tree_stat(tree, entry, &st) == 0 &&
        st.st_mode == (mode | (bits & S_IRWXU)))
        tree_chmod(tree, entry, (mode_t)mode);
}

void widen_undo(struct widening *widening)
{
    struct bytes log;

    /* Backwards, since a directory was widened before what lies in it. A cut entry has no NUL. */
    if (contents_read(widening->layer, widening->log, &log) == 0) {
        for (const char *end = memrchr(log.data, '\0', log.size); end;) {
            end = memrchr(log.data, '\0', (size_t)(end - log.data));
            undo_entry(widening->tree, end ? end + 1 : log.data);
        }
        widen_forget(widening);
    }
    free(log.data);
}

void widen_forget(struct widening *widening)
{
    tree_remove(widening->layer, widening->log, 0);
    widening->used = false;
}
