/* How a file of the layer differs from the real one, and the real one from its record. */
#include "base/sys.h"
#include "cli/changes/changes.h"
#include "cli/changes/contents.h"

#include <string.h>
#include <unistd.h>

static bool same_type(uint64_t mode, uint64_t other)
{
    return (mode & S_IFMT) == (other & S_IFMT);
}

static bool same_bytes(struct changes *changes, const struct change *change)
{
    int ours AUTO_CLOSE = tree_open(&changes->layer, change->source, O_RDONLY);
    int real AUTO_CLOSE = tree_open(&changes->real, change->path, O_RDONLY);

    tree_must(&changes->layer, "read", change->source, ours);
    return real >= 0 && contents_equal(ours, real, change->upper.st_size);
}

static bool same_content(struct changes *changes, const struct change *change)
{
    char ours[PATH_MAX], real[PATH_MAX];
    struct stat st;

    switch (change->upper.st_mode & S_IFMT) {
    case S_IFREG:
        return (uint64_t)change->upper.st_size == change->real.size &&
               (change->real.size == 0 || same_bytes(changes, change));
    case S_IFLNK:
        return tree_read_link(&changes->layer, change->source, ours) >= 0 &&
               tree_read_link(&changes->real, change->path, real) >= 0 && strcmp(ours, real) == 0;
    case S_IFBLK:
    case S_IFCHR:
        return tree_stat(&changes->real, change->path, &st) == 0 &&
               st.st_rdev == change->upper.st_rdev;
    default:
        return true;
    }
}

static bool same_xattrs(struct changes *changes, const struct change *change)
{
    char ours[PLACE_PATH_ROOM], real[PLACE_PATH_ROOM];

    return tree_spell(&changes->layer, change->source, ours) < 0 ||
           tree_spell(&changes->real, change->path, real) < 0 || contents_xattrs_equal(ours, real);
}

static unsigned find_differences(struct changes *changes, struct change *change)
{
    const struct stat *upper = &change->upper;
    const struct layer_record *real = &change->real;
    unsigned differences = 0;

    if (!same_type(upper->st_mode, real->mode))
        return DIFFERS_TYPE;
    if (!upper->st_mode)
        return 0;
    changes_widen_real(changes, change, S_IRUSR);
    if (!same_content(changes, change))
        differences |= DIFFERS_CONTENT;
    if (upper->st_mode != real->mode)
        differences |= DIFFERS_MODE;
    if (change->uid != real->uid || change->gid != real->gid)
        differences |= DIFFERS_OWNER;
    if (!same_xattrs(changes, change))
        differences |= DIFFERS_XATTRS;
    if ((uint64_t)upper->st_mtim.tv_sec != real->mtime ||
        (uint64_t)upper->st_mtim.tv_nsec != real->mtime_ns)
        differences |= DIFFERS_TIME;
    return differences;
}

/* Whether the run could give a file this group. Of another user's run that is not known. */
static bool could_set_group(const struct changes *changes, gid_t gid)
{
    return changes->layer_stat.st_uid == geteuid() && (gid == getegid() || group_member(gid));
}

static mode_t shown_mode(const struct change *change)
{
    return change->passive ? (mode_t)change->real.mode : change->upper.st_mode;
}

/* The real file that `upper` is a copy of. Without origins, one of that name and type is taken. */
static bool find_origin(const struct changes *changes, const struct change *change,
                        struct layer_record *origin)
{
    if (changes->has_origins)
        return layer_origin(changes->layer.root_fd, &change->upper, origin);
    *origin = change->real;
    if (could_set_group(changes, (gid_t)origin->gid))
        origin->gid = change->upper.st_gid;
    return same_type(change->upper.st_mode, origin->mode);
}

/* Only root's copies keep any owner. Another user's are that user's, in one of their groups. */
static void choose_owner(const struct changes *changes, struct change *change)
{
    const struct change *parent = change->parent;
    struct layer_record origin;

    change->uid = change->upper.st_uid;
    change->gid = change->upper.st_gid;
    if (changes->layer_stat.st_uid == 0 || !change->upper.st_mode)
        return;
    if (find_origin(changes, change, &origin)) {
        change->uid = (uid_t)origin.uid;
        change->gid = (gid_t)origin.gid;
    } else if (parent && shown_mode(parent) & S_ISGID && !could_set_group(changes, parent->gid)) {
        change->gid = parent->gid;
    }
}

static bool is_passive(const struct change *change)
{
    if (!change->upper.st_mode)
        return !change->hides || change->holds_layer;
    return S_ISDIR(change->upper.st_mode) && S_ISDIR(change->real.mode) && !change->hides &&
           !change->note;
}

void changes_compare(struct changes *changes, struct change *change)
{
    change->passive = is_passive(change);
    if (change->passive) {
        change->uid = (uid_t)change->real.uid;
        change->gid = (gid_t)change->real.gid;
        return;
    }
    if (S_ISREG(change->upper.st_mode))
        widen(&changes->layer_modes, change->source, change->upper.st_mode, S_IRUSR);
    choose_owner(changes, change);
    change->differences = find_differences(changes, change);
}

/*
 * The device number is left out, because it can change at a reboot. A directory's times and size
 * only tell of its entries, which are checked one by one.
 */
const char *changes_since(const struct layer_record *before, const struct layer_record *now)
{
    if (!before->mode || !now->mode)
        return before->mode ? "was removed" : now->mode ? "was created" : NULL;
    if (!same_type(before->mode, now->mode))
        return "was replaced";
    if (before->mode != now->mode || before->uid != now->uid || before->gid != now->gid)
        return "had its mode or owner changed";
    if (S_ISDIR(now->mode))
        return NULL;
    if (before->size != now->size || before->mtime != now->mtime ||
        before->mtime_ns != now->mtime_ns)
        return "was modified";
    if (before->ino != now->ino)
        return "was replaced";
    /* Gaining or losing another name also sets the change time, and a commit does that itself. */
    if (before->nlink == now->nlink &&
        (before->ctime != now->ctime || before->ctime_ns != now->ctime_ns))
        return "was changed";
    return NULL;
}
