/* openshim diff. Git is the judge of its listing and of its patches. */
#include "support/layers.h"

#include <stdlib.h>

static const struct {
    const char *before, *run, *listing;
} listings[] = {
    {"echo x | tee m d >same", "echo y >m; rm d; touch a", "A\ta\nD\td\nM\tm\n"},
    /* Opened, rewritten, replaced or touched, and left the same. */
    {"echo x | tee a b c >d; ln -s a l", ": >>a; echo x >b; cp c t; mv t c; touch d; ln -sf a l",
     ""},
    {"mkdir d; touch d/f", "touch t d/t; rm t d/t; mkdir e; rmdir e; mv d n; mv n d", ""},
    {"echo x >f; touch -d @1000 f", "echo y >f; touch -d @1000 f", "M\tf\n"},
    {"touch m x; ln -s a l", "chmod 600 m; ln -sf b l; overlay_call fsetxattr x v",
     "M\tl\nM\tm\nM\tx\n"},
    /* A directory is listed only if nothing else tells of it. */
    {"mkdir -p d/e d/empty m; touch d/e/f",
     "rm -r d; mkdir -p n/empty n/o; touch n/o/f; chmod 700 m .",
     "M\t./\nD\td/e/f\nD\td/empty/\nM\tm/\nA\tn/empty/\nA\tn/o/f\n"},
    {"mkdir d; echo x >d/f; echo y >d/g", "rm -r d; mkdir d; echo x >d/f", "D\td/g\n"},
    {"mkdir d; touch d/f", "mv d e", "D\td/f\nA\te/f\n"},
    {"mkdir d; touch d/x f t", "rm -r d f; touch d; mkdir f; touch f/x; ln -sf d t",
     "A\td\nD\td/x\nD\tf\nA\tf/x\nT\tt\n"},
    /* Git's order and quoting. */
    {":", "mkdir a; touch a/b a.c a0 'a b' $'n\\n\\t\\e' 'q\"\\' $'\\xc3\\xa9' $'\\xff'",
     "A\ta "
     "b\nA\ta.c\nA\ta/"
     "b\nA\ta0\nA\t\"n\\n\\t\\033\"\nA\t\"q\\\"\\\\\"\nA\t\"\\303\\251\"\nA\t\"\\377\"\n"},
    /* Every name of a file changes with it. */
    {"mkdir -p d/e x/y; echo x >d/e/a; ln d/e/a x/y/b; ln d/e/a c", "echo y >>d/e/a",
     "M\tc\nM\td/e/a\nM\tx/y/b\n"},
    {"echo x >a; ln a b", "echo y >>a; rm a", "D\ta\nM\tb\n"},
    {"echo x >a; ln a b", ": >>a; ln a c", "A\tc\n"},
    {"echo x >a; ln a b", "rm a; echo y >a", "M\ta\n"},
    /* Modes that shut the owner out. */
    {":", "mkdir -p d/e; echo x >d/e/f; ln d/e/f g; chmod 0 d/e/f d/e d", "A\td/e/f\nA\tg\n"},
};

START_TEST(changes_are_listed_as_git_would)
{
    const char *modes = "find layer/upper -printf '%p %m\\n' 2>&1; ls layer";
    const char *layer, *real;

    make_trees(listings[_i].before);
    change_both(listings[_i].run);
    layer = sh("%s", modes).out;
    real = fingerprint("real");
    ck_assert_str_eq(sh_ok("openshim diff layer"), listings[_i].listing);
    ck_assert_int_eq(sh("openshim diff --exit-code layer").status, *listings[_i].listing != '\0');
    assert_same_lines("the layer", sh("%s", modes).out, layer);
    assert_same_lines("the real tree", fingerprint("real"), real);
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(paths_choose_a_part)
{
    static const char *const commands[] = {
        "openshim diff layer d",
        "openshim diff layer real/d/",
        "openshim diff layer $T/real/./d",
        "cd real/d; openshim diff $T/layer .",
        "cd real/e; openshim diff $T/layer ../d",
        "cd real/e; openshim diff $T/layer d",
        "ln -s real link; openshim diff layer link/d",
        "openshim diff layer d/new d/old e",
    };

    make_trees("mkdir d e; touch d/old");
    overlaid("rm d/old; touch d/new dd");
    for (int i = 0; i < COUNT(commands); i++)
        ck_assert_str_eq(sh_ok("%s", commands[i]), "A\td/new\nD\td/old\n");
}
END_TEST

START_TEST(bad_arguments_are_named)
{
    static const char *const cases[][2] = {
        {"diff", "needs a LAYER"},
        {"commit", "needs a LAYER"},
        {"diff --patch --json layer", "together"},
        {"diff --pacth layer", "--patch"},
        {"diff missing", "missing"},
        {"diff layer /etc", "/etc is outside"},
        {"commit layer ../..//nowhere", "is outside"},
        {"commit layer typo", "typo is neither"},
        {"commit layer ''", "is neither"},
        {"diff layer >/dev/full", "No space left"},
    };

    make_trees(":");
    overlaid("touch f");
    for (int i = 0; i < COUNT(cases); i++) {
        struct outcome outcome = sh("openshim %s", cases[i][0]);

        ck_assert_int_eq(outcome.status, 125);
        assert_contains(outcome.err, cases[i][1]);
        ck_assert_int_eq(count_occurrences(outcome.err, "\n"), 1);
    }
}
END_TEST

START_TEST(json_is_valid_and_lossless)
{
    make_trees("echo x >m; mkdir d");
    overlaid("echo long >m; chmod 600 m; rmdir d; ln -s m $'\"\\n\\xff'");
    ck_assert_str_eq(
        sh_ok("openshim diff --json layer | sed \"s|$T||\""),
        "{\"v\":1,\"type\":\"change\",\"status\":\"added\",\"path\":\"\\\"\\u000a\xef\xbf\xbd\","
        "\"path_hex\":\"220aff\",\"root\":\"/"
        "real\",\"new\":{\"mode\":\"0777\",\"kind\":\"symlink\"}}\n"
        "{\"v\":1,\"type\":\"change\",\"status\":\"deleted\",\"path\":\"d/\",\"root\":\"/real\","
        "\"old\":{\"mode\":\"0755\",\"kind\":\"directory\"}}\n"
        "{\"v\":1,\"type\":\"change\",\"status\":\"modified\",\"path\":\"m\",\"root\":\"/real\","
        "\"old\":{\"mode\":\"0644\",\"kind\":\"file\",\"size\":2},"
        "\"new\":{\"mode\":\"0600\",\"kind\":\"file\",\"size\":5},\"changed\":[\"content\","
        "\"mode\"]}\n");
}
END_TEST

static const char texts_before[] =
    "seq 40 >long; seq 3 >gone; printf x >open; echo x >closed; touch empty mode; echo x >'a b';"
    "echo x >type; ln -s long link; printf 'a\\r\\nb\\r\\n' >crlf; echo x >$'\\t\\xff'; echo x "
    ">cut";
static const char texts_run[] =
    "sed -i '2d; 9s/$/x/; 17a new\n40d' long; rm gone empty; echo y >>open; printf x >closed;"
    "chmod +x mode; echo y >'a b'; ln -sf long type; ln -sf open link; sed -i s/b/c/ crlf;"
    "mkdir d; seq 2 >d/new; chmod +x d/new; touch d/empty; echo y >$'\\t\\xff'; : >cut";

/* Applies the patch to `real`, which must then be as `copy` is. */
static void assert_patch_gives_copy(const char *tool)
{
    sh_ok("openshim diff --patch layer >patch && cd real && %s <../patch", tool);
    assert_real_is_copy();
}

START_TEST(a_patch_is_the_one_that_git_makes)
{
    skip_without("git");
    make_trees(texts_before);
    change_both(texts_run);
    assert_same_lines(
        "the patch", sh_ok("openshim diff --patch layer"),
        sh_ok("export GIT_DIR=$T/git; git init -q -b main; cd real; export GIT_WORK_TREE=.;"
              "git add -A; cd ../copy; git add -N --ignore-removal .; git diff --no-renames"));
}
END_TEST

START_TEST(patch_applies_it)
{
    skip_without("patch");
    make_trees(texts_before);
    change_both(texts_run);
    assert_patch_gives_copy("patch -p1");
}
END_TEST

START_TEST(git_applies_it_with_binary_files)
{
    skip_without("git");
    make_trees(formatted("%s; printf 'a\\0b' | tee binary >dropped; mkdir e; echo x | tee e/f >g",
                         texts_before));
    change_both(
        formatted("%s; cat /bin/sh >>binary; rm -r dropped e g; echo x >e; mkdir g; echo x >g/f;"
                  "for n in 1 41 47 48 55 56 57 64 65535 65536; do head -c $n /dev/zero >z$n; done",
                  texts_run));
    assert_patch_gives_copy("git apply --whitespace=nowarn");
}
END_TEST

/* Writes `count` files of up to `lines` lines that are drawn from few values. */
static const char *random_texts(int seed, int count, int lines)
{
    return formatted("awk 'BEGIN { srand(%d); for (f = 0; f < %d; f++) { printf \"\" >f;"
                     "for (n = int(rand() * %d); n > 0; n--) print int(rand() * (2 + f)) >f;"
                     "close(f) } }'",
                     seed, count, lines);
}

START_TEST(random_patches_apply_and_are_shortest)
{
    const char *count = "grep -c '^[-+][0-9]'";

    skip_without("patch");
    make_trees(random_texts(2 * _i + 1, 60, 80));
    change_both(random_texts(2 * _i + 2, 60, 80));
    ck_assert_str_eq(sh_ok("openshim diff --patch layer | %s", count),
                     sh_ok("diff -ru --minimal real copy | %s", count));
    assert_patch_gives_copy("patch -p1");
}
END_TEST

START_TEST(a_patch_of_long_unlike_files_applies)
{
    skip_without("patch");
    make_trees(formatted("%s; seq 200000 >reversed", random_texts(1, 3, 60000)));
    change_both(formatted("%s; seq 200000 | tac >reversed", random_texts(2, 3, 60000)));
    assert_patch_gives_copy("patch -p1");
}
END_TEST

START_TEST(a_patch_says_what_it_leaves_out)
{
    struct outcome outcome;

    make_trees(":");
    overlaid("truncate -s 1G huge; echo x >small");
    outcome = sh("openshim diff --patch layer");
    ck_assert_int_eq(outcome.status, 125);
    assert_contains(outcome.err, "huge: it is over 256 MiB");
    assert_contains(outcome.out, "+++ b/small\n");
}
END_TEST

START_TEST(a_patch_cannot_command_a_terminal)
{
    const char *shown;

    skip_without("script");
    make_trees(":");
    overlaid("printf 'a\\e[2J\\t\\\\\\n' >text; printf '\\0' >binary");
    shown = sh_ok("NO_COLOR=1 script -qec 'openshim diff --patch layer 2>/dev/null' /dev/null");
    assert_contains(shown, "+a\\x1b[2J\t\\\r\n");
    assert_contains(shown, "Binary files /dev/null and b/binary differ");
    assert_lacks(shown, "\033");
}
END_TEST

/* The layer and the tree that it covers were made by make.sh, which lies beside them. */
START_TEST(a_stored_layer_of_version_1_is_still_read)
{
    sh_ok("tar -xpf $FIXTURES/layer-v1/stored.tar && sed -i \"2s|.*|$T/real|\" layer/format");
    ck_assert_str_eq(sh_ok("openshim diff layer"),
                     read_file(formatted("%s/layer-v1/listing", getenv("FIXTURES"))));
    assert_same_lines("the view", overlaid("grep -r . | sort"), sh_ok("cd copy; grep -r . | sort"));
    /* Unpacking gave the real files new identities. */
    ck_assert_int_eq(sh("openshim commit layer").status, 1);
    assert_commit_gives_copy("--force");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, changes_are_listed_as_git_would, 0, COUNT(listings));
    tcase_add_test(tests, paths_choose_a_part);
    tcase_add_test(tests, bad_arguments_are_named);
    tcase_add_test(tests, json_is_valid_and_lossless);
    tcase_add_test(tests, a_patch_is_the_one_that_git_makes);
    tcase_add_test(tests, patch_applies_it);
    tcase_add_test(tests, git_applies_it_with_binary_files);
    tcase_add_loop_test(tests, random_patches_apply_and_are_shortest, 0, rounds(2));
    tcase_add_test(tests, a_patch_of_long_unlike_files_applies);
    tcase_add_test(tests, a_patch_says_what_it_leaves_out);
    tcase_add_test(tests, a_patch_cannot_command_a_terminal);
    tcase_add_test(tests, a_stored_layer_of_version_1_is_still_read);
}
