/* Makes the new files under their temporary names. All that takes space happens here. */
#include "base/copy.h"
#include "base/sys.h"
#include "cli/changes/commit.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <sys/xattr.h>
#include <unistd.h>

struct stage {
    struct changes *changes;
    struct tree earlier; /* the real tree again, for calls that take two of its paths */
    bool labelled;       /* the layer's files have security labels, which a link would keep */
};

static int link_between(struct tree *from, const char *old, struct tree *to, const char *new)
{
    struct tree_place source, target;

    return tree_find(from, old, &source)
               ?: tree_find(to, new, &target)
                      ?: or_errno(linkat(source.dir, source.name, target.dir, target.name, 0));
}

/*
 * On one file system the layer's own file can become the real one, at no cost in time or space.
 * It must need no change, and have no link that the cleaning of the layer would leave.
 */
static bool can_hand_over(const struct stage *stage, const struct change *change)
{
    const struct family *family = change->family;
    const struct stat *upper = &change->upper;

    return !stage->labelled && upper->st_mode & S_IRUSR && upper->st_uid == change->uid &&
           upper->st_gid == change->gid &&
           upper->st_nlink == (family ? family->upper_names + (family->source != NULL) : 1);
}

int commit_fill(struct changes *changes, const struct change *change, int fd)
{
    int from AUTO_CLOSE = tree_open(&changes->layer, change->source, O_RDONLY);
    int error = fd < 0     ? fd
                : from < 0 ? from
                           : copy_contents(from, fd, change->upper.st_size, progress_bytes);
    /* A network file system may not tell of a failed write before this. */
    int closing = fd < 0 ? 0 : or_errno(close(fd));

    return error ? error : closing;
}

/* Until it has its attributes, a file is private and a directory writable. */
static int create(struct changes *changes, const struct change *change)
{
    mode_t type = change->upper.st_mode & S_IFMT;
    char target[PATH_MAX];
    struct tree_place at;
    int error = tree_find(&changes->real, change->staged, &at);

    if (error)
        return error;
    if (type == S_IFDIR)
        return or_errno(mkdirat(at.dir, at.name, (change->upper.st_mode & ALLPERMS) | S_IRWXU));
    if (type == S_IFREG)
        return commit_fill(changes, change,
                           tree_open(&changes->real, change->staged, O_WRONLY | O_CREAT | O_EXCL));
    if (type != S_IFLNK)
        return or_errno(mknodat(at.dir, at.name, type | S_IRUSR | S_IWUSR, change->upper.st_rdev));
    error = tree_read_link(&changes->layer, change->source, target);
    return error < 0 ? error : or_errno(symlinkat(target, at.dir, at.name));
}

static int stage_file(struct stage *stage, const struct change *change)
{
    struct changes *changes = stage->changes;
    struct family *family = change->family;

    if (family && family->staged) {
        int error = link_between(&stage->earlier, family->staged, &changes->real, change->staged);

        /* The real names may lie on two file systems, or on one without links. */
        if (error != -EXDEV && error != -EPERM)
            return error;
    } else if (family) {
        family->staged = change->staged;
    }
    if (can_hand_over(stage, change) &&
        link_between(&changes->layer, change->source, &changes->real, change->staged) == 0)
        return 0;
    return create(changes, change) ?: commit_set_attributes(changes, change, change->staged, ~0U);
}

static void stage_change(struct stage *stage, struct change *change)
{
    struct changes *changes = stage->changes;
    struct change *parent = change->parent;

    if (change->action == ACTION_REMOVE || change_is_renamed(change)) {
        if (parent->writable)
            changes_widen_real(changes, parent, S_IWUSR | S_IXUSR);
        parent->writable = false; /* once is enough */
    }
    if (change->action == ACTION_PLACE)
        tree_must(&changes->real, "write", change->path,
                  S_ISDIR(change->upper.st_mode) ? create(changes, change)
                                                 : stage_file(stage, change));
}

void commit_stage(struct changes *changes)
{
    static struct stage stage;

    stage.changes = changes;
    stage.labelled = lgetxattr(changes->layer.root, "security.selinux", NULL, 0) > 0;
    tree_start(&stage.earlier, changes->real.root);
    progress_begin("Writing", changes->count);
    for (size_t i = 0; i < changes->count; i++) {
        stage_change(&stage, changes->all[i]);
        progress_step();
    }
    /* A new directory gets its mode and times when nothing more has to go into it. */
    for (size_t i = changes->count; i-- > 0;) {
        const struct change *change = changes->all[i];

        if (change->action == ACTION_PLACE && S_ISDIR(change->upper.st_mode))
            tree_must(&changes->real, "set the attributes of", change->path,
                      commit_set_attributes(changes, change, change->staged, ~0U));
    }
}
