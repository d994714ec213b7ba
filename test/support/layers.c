#include "support/layers.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* It takes the place of `real` meanwhile, so that absolute paths are the same in both. */
static const char *in_copy(const char *script)
{
    const char *output;

    setenv("SCRIPT", script, 1);
    ck_assert_int_eq(renameat2(AT_FDCWD, "real", AT_FDCWD, "copy", RENAME_EXCHANGE), 0);
    output = sh_ok("cd real && bash -ec \"$SCRIPT\"");
    ck_assert_int_eq(renameat2(AT_FDCWD, "real", AT_FDCWD, "copy", RENAME_EXCHANGE), 0);
    return output;
}

void make_trees(const char *script)
{
    setenv("SCRIPT", script, 1);
    sh_ok("for tree in real copy layer; do"
          "    if [ -e $tree ]; then chmod -R u+rwX $tree/ && rm -rf $tree; fi;"
          "done; mkdir real copy && cd real && bash -ec \"$SCRIPT\"");
    in_copy(script);
}

const char *overlaid(const char *script)
{
    setenv("SCRIPT", script, 1);
    return sh_ok(OVERLAID "bash -ec \"$SCRIPT\" || { echo \"in: $SCRIPT\"; false; }");
}

const char *change_both(const char *script)
{
    const char *before = fingerprint("real"), *output = overlaid(script);

    assert_same_lines("the real tree", fingerprint("real"), before);
    assert_same_lines(script, output, in_copy(script));
    return output;
}

const char *fingerprint(const char *tree)
{
    return sh("find %s/ -printf '%%p %%y %%m %%U %%G %%i %%n %%s %%T@ %%C@ %%l\\n' 2>&1 | sort",
              tree)
        .out;
}

const char *describe(const char *tree)
{
    return sh_ok("set -eo pipefail; cd %s; { "
                 "find . -type d -printf '%%p %%y %%m\\n' ! -perm -u+rx -exec chmod u+rx {} ';';"
                 "find . ! -type d -printf '%%p %%y %%m %%n %%U %%G %%l\\n';"
                 "find . ! -newermt 2010-01-01 -printf '%%p time %%T@\\n';"
                 "find . -type f ! -perm -u+r -exec chmod u+r {} +;"
                 "find . -type f -exec md5sum {} +;"
                 "find . ! -type d -links +1 -printf '%%i %%p\\n' | sort -k2 |"
                 "    awk '{ if ($1 in first) print $2, \"is\", first[$1]; else first[$1] = $2 }';"
                 "if command -v getfattr >/dev/null; then"
                 "    getfattr -RhPd -m '^user\\.|posix_acl' . |"
                 "    awk '/^# file/ { file = $0; next } NF { print file, $0 }';"
                 "fi; } | sort",
                 tree);
}

void assert_real_is_copy(void)
{
    assert_same_lines("the committed tree", describe("real"), describe("copy"));
}

void assert_commit_gives_copy(const char *options)
{
    ck_assert_str_eq(sh_ok("openshim commit %s layer", options), "");
    ck_assert_str_eq(sh_ok("openshim diff layer; chmod u+rx layer/upper;"
                           "find layer/ -mindepth 2 -o -name 'journal*' -o -name 'widened*'"),
                     "");
    assert_real_is_copy();
}

void give_original_away(const char *path, unsigned user, unsigned group)
{
    if (geteuid() == 0)
        skip("root's copies keep any owner");
    sh_ok("cd layer/origins; record=$(printf %%x-%%x $(stat -c '%%d %%i' ../upper/%s));"
          "ln -sfn \"$(readlink $record | sed 's/:[^:]*:[^:]*/:%x:%x/')\" $record",
          path, user, group);
}

const char *in_mounts(const char *mounts, const char *script)
{
    setenv("SCRIPT", script, 1);
    return sh_ok("bwrap --dev-bind / / %s bash -ec \"$SCRIPT\"", mounts);
}

void skip_without_mounts(void)
{
    struct outcome trial = sh("bwrap --dev-bind / / --size 65536 --tmpfs $TMPDIR true");

    if (trial.status != 0)
        skip("bubblewrap cannot mount a small file system here: %s", trial.err);
}

void skip_without_ptrace(void)
{
    if (sh("kill_at_call 0 true").status != 0)
        skip("a process may not trace its child here");
}

void assert_same_lines(const char *subject, const char *got, const char *wanted)
{
    const char *folder = getenv("TMPDIR");

    if (strcmp(got, wanted) == 0)
        return;
    write_file(formatted("%s/got", folder), got);
    write_file(formatted("%s/wanted", folder), wanted);
    ck_abort_msg("%.2000s differs:\n%.6000s", subject,
                 sh("cd $TMPDIR; diff -au wanted got | head -40").out);
}

int rounds(int usual)
{
    const char *factor = getenv("OPENSHIM_TEST_ROUNDS");

    return factor ? usual * (int)strtol(factor, NULL, 10) : usual;
}
