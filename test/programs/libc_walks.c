/*
 * libc_walks WALKER SEED ROOT...
 *
 * Prints all that a program can observe of a function that walks or lists directories, under each
 * of its flags, while steering it with seeded random instructions. Seed 0 gives none.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <ftw.h>
#include <glob.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wordexp.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

static int seed;

static bool chance(double percent)
{
    return seed != 0 && (double)(random() % 10000) < 100 * percent;
}

static const char *error_name(int error)
{
    return error ? strerrorname_np(error) : "0";
}

/* The inode tells directories apart at any depth. */
static void end_line_with_cwd(void)
{
    struct stat st = {0};

    stat(".", &st);
    printf(" in %ld\n", (long)st.st_ino);
}

static int open_descriptors(void)
{
    int count = 0;

    for (int fd = 3; fd < 32; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static int nftw_flags, nftw_limit;

static int on_nftw(const char *path, const struct stat *st, int type, struct FTW *position)
{
    printf("%s type=%d base=%d level=%d inode=%ld", path, type, position->base, position->level,
           type == FTW_NS ? 0 : (long)st->st_ino);
    if (nftw_limit > 1 && open_descriptors() > nftw_limit + !!(nftw_flags & FTW_CHDIR))
        printf(" with too many descriptors");
    end_line_with_cwd();
    /* libc stays in a directory whose FTW_D it was told to skip, and then loses its way. */
    if ((nftw_flags & FTW_CHDIR) && type == FTW_D)
        return 0;
    if ((nftw_flags & FTW_ACTIONRETVAL) && chance(6))
        return chance(50) ? FTW_SKIP_SUBTREE : FTW_SKIP_SIBLINGS;
    return chance(0.25) ? FTW_STOP : 0;
}

static int on_ftw(const char *path, const struct stat *st, int type)
{
    printf("%s type=%d inode=%ld\n", path, type, type == FTW_NS ? 0 : (long)st->st_ino);
    return 0;
}

static void show_end(int result)
{
    printf("= %d %s, %d left open", result, error_name(result < 0 ? errno : 0), open_descriptors());
    end_line_with_cwd();
}

static void walk_nftw(char **roots)
{
    for (; *roots; roots++) {
        for (nftw_flags = 0; nftw_flags <= 2 * FTW_ACTIONRETVAL; nftw_flags++) {
            /* Short of descriptors, libc returns by `..` even from behind a symlink. */
            bool needs_many = (nftw_flags & FTW_CHDIR) && !(nftw_flags & FTW_PHYS);

            nftw_limit = !needs_many && chance(50) ? (int)(random() % 4) : 200;
            printf("nftw %s flags=%d limit=%d\n", *roots, nftw_flags, nftw_limit);
            show_end(nftw(*roots, on_nftw, nftw_limit, nftw_flags));
        }
        show_end(ftw(*roots, on_ftw, 3));
    }
}

static int by_name_backward(const FTSENT **left, const FTSENT **right)
{
    return strcmp((*right)->fts_name, (*left)->fts_name);
}

static void show_entry(const FTSENT *entry, int options)
{
    bool has_status = !(options & FTS_NOSTAT) && entry->fts_info != FTS_NSOK;

    /* After fts_children() libc may leave a slash beyond fts_pathlen. */
    printf("%.*s access=%s name=%s/%d info=%d level=%d errno=%s inode=%ld visits=%ld",
           entry->fts_pathlen, entry->fts_path,
           entry->fts_accpath == entry->fts_path ? "path" : entry->fts_accpath, entry->fts_name,
           entry->fts_namelen, entry->fts_info, entry->fts_level, error_name(entry->fts_errno),
           has_status ? (long)entry->fts_statp->st_ino : 0, entry->fts_number);
    if (has_status)
        printf(" owner=%u", entry->fts_statp->st_uid);
    if (entry->fts_info == FTS_DC)
        printf(" cycle=%d", entry->fts_cycle->fts_level);
    end_line_with_cwd();
}

/* Behind a followed link libc loses its way if the directory is empty, or is a root. */
static bool is_safe_to_follow(const FTSENT *entry, int options)
{
    return entry->fts_level > FTS_ROOTLEVEL &&
           ((options & (FTS_NOCHDIR | FTS_LOGICAL)) || strcmp(entry->fts_name, "to-full") == 0);
}

static void steer_children(FTS *fts, int options)
{
    bool names_only = chance(30);
    FTSENT *child = fts_children(fts, names_only ? FTS_NAMEONLY : 0);

    printf("children %s:", error_name(child ? 0 : errno));
    for (; child; child = child->fts_link) {
        printf(" %s=%d", child->fts_name, names_only ? 0 : child->fts_info);
        if (chance(15))
            fts_set(fts, child, FTS_SKIP);
        else if (!(options & FTS_NOCHDIR) && child->fts_info == FTS_SL &&
                 is_safe_to_follow(child, options))
            fts_set(fts, child, FTS_FOLLOW);
    }
    end_line_with_cwd();
}

static void steer(FTS *fts, FTSENT *entry, int options)
{
    bool is_link = entry->fts_info == FTS_SL || entry->fts_info == FTS_SLNONE;

    if (is_link && is_safe_to_follow(entry, options) && chance(40))
        fts_set(fts, entry, FTS_FOLLOW);
    else if (entry->fts_level > FTS_ROOTLEVEL && entry->fts_info == FTS_F && chance(5))
        fts_set(fts, entry, FTS_AGAIN);
    else if (chance(5))
        fts_set(fts, entry, FTS_SKIP);
    else if (chance(20))
        steer_children(fts, options);
}

static void walk_fts(char **roots)
{
    for (int options = 0; options <= FTS_XDEV * 2; options++) {
        FTS *fts = fts_open(roots, options, chance(50) ? by_name_backward : NULL);
        FTSENT *entry = NULL;

        printf("fts options=%d %s\n", options, error_name(fts ? 0 : errno));
        if (!fts)
            continue;
        if (chance(30))
            steer_children(fts, options);
        while (!(entry && entry->fts_level > 4 && chance(1)) && (entry = fts_read(fts))) {
            show_entry(entry, options);
            entry->fts_number++;
            steer(fts, entry, options);
        }
        printf("ended with %s\n", entry ? "a close" : error_name(errno));
        show_end(fts_close(fts));
    }
}

static int on_glob_error(const char *path, int error)
{
    printf("cannot read %s: %s\n", path, error_name(error));
    return 0;
}

static void walk_glob(char **patterns)
{
    static const int flags[] = {
        0, GLOB_MARK, GLOB_ERR, GLOB_NOCHECK, GLOB_PERIOD | GLOB_BRACE, GLOB_ONLYDIR | GLOB_TILDE};

    for (; *patterns; patterns++) {
        for (int i = 0; i < COUNT(flags); i++) {
            glob_t found = {0};
            int result = glob(*patterns, flags[i], on_glob_error, &found);

            printf("glob %s %#x = %d, flags %#x\n", *patterns, flags[i], result, found.gl_flags);
            for (size_t at = 0; at < found.gl_pathc; at++)
                puts(found.gl_pathv[at]);
            globfree(&found);
        }
    }
}

static int at_random(const struct dirent *entry)
{
    errno = EDOM; /* must not be taken for a failure to read */
    return entry->d_name[0] != '.' && chance(70);
}

static void show_scan(int count, struct dirent ***list)
{
    printf("scan = %d %s:", count, error_name(errno));
    for (int i = 0; i < count; i++) {
        printf(" %s/%d", (*list)[i]->d_name, (*list)[i]->d_type);
        free((*list)[i]);
    }
    if (count >= 0)
        free(*list);
    putchar('\n');
    errno = 0;
}

static void walk_scandir(char **roots)
{
    for (; *roots; roots++) {
        int base = open(*roots, O_PATH);
        struct dirent **list;

        show_scan(scandir(*roots, &list, NULL, NULL), &list);
        show_scan(scandir(*roots, &list, at_random, alphasort), &list);
        show_scan(scandirat(base, "full", &list, at_random, versionsort), &list);
        if (base >= 0)
            close(base);
    }
    show_end(0);
}

static void walk_wordexp(char **texts)
{
    for (; *texts; texts++) {
        wordexp_t words = {.we_offs = 2};
        int result = wordexp("first", &words, WRDE_DOOFFS);

        result = result ? result : wordexp(*texts, &words, WRDE_DOOFFS | WRDE_APPEND);
        printf("wordexp %s = %d:", *texts, result);
        for (char **word = words.we_wordv + words.we_offs; result == 0 && *word; word++)
            printf(" <%s>", *word);
        printf(" %zu\n", result == 0 ? words.we_wordc : 0);
        if (result == 0)
            wordfree(&words);
    }
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*walk)(char **);
    } walkers[] = {{"nftw", walk_nftw},
                   {"fts", walk_fts},
                   {"glob", walk_glob},
                   {"scandir", walk_scandir},
                   {"wordexp", walk_wordexp}};

    for (int i = 0; argc > 3 && i < COUNT(walkers); i++) {
        if (strcmp(argv[1], walkers[i].name) == 0) {
            srandom(seed = atoi(argv[2]));
            walkers[i].walk(argv + 3);
            return 0;
        }
    }
    return 2;
}
