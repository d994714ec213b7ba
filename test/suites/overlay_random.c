/* Random operations under an overlay, against the same on a plain copy. */
#include "support/layers.h"

static const char *const drivers[] = {"random_ops", "random_ops-static"};

/* The driver adds to this start, so that each seed has a real tree of its own. */
static void grow_trees(int seed, const char *then)
{
    make_trees(formatted("touch .scratch; mkdir -p a/b/c d e/f; echo one >a/g; echo two >a/b/h;"
                         "echo three >h; ln h d/a; ln h e/f/b; ln -s ../a/b d/c; echo four >e/g;"
                         "random_ops . %d 150 permissions >/dev/null; %s",
                         1000 + seed, then));
}

/*
 * Always left out: RESOLVE_NO_XDEV, to which an overlay is a mount; and reads from kept
 * descriptors, which do not follow a copy-up.
 */
static void operate(const char *driver, int seed, int count, const char *without)
{
    change_both(formatted("%s . %d %d no-xdev read %s", driver, seed, count, without));
}

/* What is held open is no use once a directory above it is shut, so a run has one or the other. */
static const char *const halves[] = {"permissions",
                                     "opendir dup chdir fchdir fchmod futimens fstat"};

START_TEST(random_operations_match_a_plain_copy)
{
    int seed = _i / 2;

    grow_trees(seed, "");
    operate(drivers[_i % 2], seed, 600, halves[seed % 2]);
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_layer_is_used_again_before_and_after_a_commit)
{
    grow_trees(100 + _i, "");
    for (int run = 0; run < 4; run++) {
        operate(drivers[(_i + run) % 2], 100 + 4 * _i + run, 120, "permissions");
        if (run == 1)
            sh_ok("openshim commit layer");
    }
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(committing_a_part_leaves_what_a_run_sees)
{
    const char *view =
        "find . -printf '%p %y %m %l\\n' | sort; find . -type f -exec md5sum {} + | sort";
    const char *before;

    grow_trees(200 + _i, "");
    operate(drivers[0], 200 + _i, 250, "permissions");
    before = overlaid(view);
    for (int part = 0; part < 4; part++) {
        sh_ok("path=$(openshim diff layer | cut -f2 | awk '{ all[NR] = $0 }"
              "    END { print all[(%d * 7919) %% (NR + !NR) + 1] }');"
              "[ -z \"$path\" ] || { openshim commit layer \"$path\" &&"
              "    openshim diff --exit-code layer \"$path\"; }",
              4 * _i + part + 1);
        assert_same_lines("the view", overlaid(view), before);
    }
    sh_ok("openshim commit layer; find real copy -type d -exec touch {} +");
    assert_real_is_copy();
}
END_TEST

START_TEST(the_listing_is_what_git_finds_between_the_trees)
{
    skip_without("git");
    grow_trees(300 + _i, "find . -type p -delete");
    operate(drivers[0], 300 + _i, 300, "permissions mkfifo chmod fchmod xattr");
    /* Git sees no directory, and little of a mode. */
    sh_ok("openshim diff --json layer | grep -F '\"changed\":[\"mode' |"
          "sed 's/.*\"path\":\"\\([^\"]*\\)\".*/M\\t\\1/' >modes");
    assert_same_lines(
        "the listing", sh_ok("openshim diff layer | grep -v '/$' | grep -vxFf modes"),
        sh_ok("export GIT_DIR=$T/git; git init -q -b main; cd real; export GIT_WORK_TREE=.;"
              "git add -A; old=$(git write-tree); cd ../copy; rm $GIT_DIR/index; git add -A;"
              "git diff --no-renames --name-status $old $(git write-tree) | grep -vxFf ../modes"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, random_operations_match_a_plain_copy, 0, rounds(8));
    tcase_add_loop_test(tests, a_layer_is_used_again_before_and_after_a_commit, 0, rounds(2));
    tcase_add_loop_test(tests, committing_a_part_leaves_what_a_run_sees, 0, rounds(3));
    tcase_add_loop_test(tests, the_listing_is_what_git_finds_between_the_trees, 0, rounds(3));
}
