/* Real programs work in a directory that the host does not have, and never name the host's. */
#include "support/ways.h"

#define PLACE "/no/such/project"

static void work(enum way way, const char *program, const char *commands, const char *expected)
{
    const char *out;

    skip_without(program);
    sh_ok("mkdir -p backstage/src/lib; cd backstage; echo text >src/lib/a.txt\n"
          "ln -s " PLACE "/src/lib/a.txt src/link; ln src/lib/a.txt src/twin");
    out =
        script_ok(way, "--bind backstage " PLACE, formatted("set -e; cd " PLACE "\n%s", commands));
    assert_same_output(expected, out, commands);
    ck_assert_str_eq(sh("grep -rl backstage backstage; find backstage -lname '*backstage*'").out,
                     "");
}

START_TEST(git_commits_clones_and_packs)
{
    work(_i, "git",
         "export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.invalid}\n"
         "git init -b main; git add src; git commit -qm first; git gc -q; git fsck\n"
         "git worktree add -q --detach " PLACE "/side; git -C side rev-parse --git-common-dir\n"
         "git clone -q . copy; git -C copy remote get-url origin\n"
         "cd src/lib; git rev-parse --show-toplevel; echo more >>a.txt; git status -suno",
         "Initialized empty Git repository in " PLACE "/.git/\n" PLACE "/.git\n" PLACE "/.\n" PLACE
         "\n M a.txt\n M ../twin\n");
}
END_TEST

START_TEST(gcc_builds_a_program_that_runs)
{
    work(_i, "gcc",
         "echo '#define FROM __FILE__' >src/lib/from.h; mkdir tmp; export TMPDIR=$PWD/tmp\n"
         "printf '#include <stdio.h>\\n#include <from.h>\\nint main(void){puts(FROM);}' >main.c\n"
         "gcc -g -MMD -I$PWD/src/lib $PWD/main.c -o main; ./main; grep -o '[^ ]*from.h' main.d",
         PLACE "/main.c\n" PLACE "/src/lib/from.h\n");
}
END_TEST

START_TEST(tar_packs_and_unpacks)
{
    work(_i, "tar",
         "tar czf a.tgz --sort=name -C " PLACE
         " src; mkdir out; tar xvf $PWD/a.tgz -C out; tar df a.tgz\n"
         "readlink out/src/link; stat -c %h out/src/twin",
         "src/\nsrc/lib/\nsrc/lib/a.txt\nsrc/link\nsrc/twin\n" PLACE "/src/lib/a.txt\n2\n");
}
END_TEST

START_TEST(find_searches_runs_and_deletes)
{
    work(_i, "find",
         "find -L /no -samefile src/twin | sort; find /no -name a.txt -execdir pwd ';'\n"
         "find " PLACE "/src -delete; ls",
         PLACE "/src/lib/a.txt\n" PLACE "/src/link\n" PLACE "/src/twin\n" PLACE "/src/lib\n");
}
END_TEST

START_TEST(rsync_mirrors_a_tree)
{
    work(_i, "rsync",
         "rsync -aH $PWD/src/ $PWD/copy; diff -r src copy; touch copy/extra; touch -r src copy\n"
         "rsync -aHi --delete src/ copy; readlink copy/link",
         "*deleting   extra\n" PLACE "/src/lib/a.txt\n");
}
END_TEST

START_TEST(python_imports_copies_and_spawns)
{
    work(_i, "python3",
         "echo 'print(__file__)' >module.py; python3 -u - <<END\n"
         "import glob, module, os, pathlib, shutil, subprocess, tempfile\n"
         "print(os.getcwd(), pathlib.Path('src/link').resolve())\n"
         "with tempfile.TemporaryDirectory(dir='.') as folder:\n"
         "    shutil.copytree('src', folder + '/copy', symlinks=True)\n"
         "    print(len(glob.glob('/no/**/a.txt', recursive=True)))\n"
         "subprocess.run(['/bin/pwd'], cwd='src', env={})\n"
         "END",
         PLACE "/module.py\n" PLACE " " PLACE "/src/lib/a.txt\n2\n" PLACE "/src\n");
}
END_TEST

START_TEST(the_relocation_example_runs)
{
    const char *out;

    skip_without("cc");
    out = sh_ok("cp -r $EXAMPLES/relocate .; sh relocate/run.sh");
    assert_contains(out, "/etc/greeter/greeting: No such file or directory");
    assert_contains(out, "Good morning, visitor 2");
    assert_contains(out, "Read-only file system");
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_every_way(tests, git_commits_clones_and_packs);
    add_test_of_every_way(tests, gcc_builds_a_program_that_runs);
    add_test_of_every_way(tests, tar_packs_and_unpacks);
    add_test_of_every_way(tests, find_searches_runs_and_deletes);
    add_test_of_every_way(tests, rsync_mirrors_a_tree);
    add_test_of_every_way(tests, python_imports_copies_and_spawns);
    tcase_add_test(tests, the_relocation_example_runs);
}
