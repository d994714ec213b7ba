/* Calls that no preload sees get the same namespace, rules, limits and faults. */
#include "support/supervised.h"

#include <fcntl.h>

/* Each runs in the tree of make_bound_tree(), where `link` points to /v/secret. */
static const struct {
    const char *steps, *output;
} scenes[] = {
    {"cat /v/f cat /ro/f stat /v/f", "bound\nbound\n100644 6\n"},
    {"cat /v/secret stat /v/secret cat link", "ENOENT\nENOENT\nENOENT\n"},
    {"put /ro/f x mkdir /ro/d rm /ro/f truncate /ro/f cat /v/f",
     "EROFS\nEROFS\nEROFS\nEROFS\nbound\n"},
    {"put /v/new x mv /v/new /v/sub/n cat host/sub/n rm /v/sub/n stat host/sub/n", "x\nENOENT\n"},
    {"rm /v/f ls /v", "sub\n"},
    {"mv /v/f moved", "EXDEV\n"},
    {"cat /v/none/../f cat /v/f/ cat /v/sub/../../v/f", "ENOENT\nENOTDIR\nbound\n"},
    {"cd / cat v/f", "bound\n"},
    {"open / 0 cat v/f", "fd 3 flags 0 cloexec 0\nbound\n"},
    {"cd /v/sub pwd cat ../f cd ../.. pwd", "/v/sub\nbound\n/\n"},
    {"cd /ro pwd put f x readlink /proc/self/cwd", "/ro\nEROFS\n/ro\n"},
    {"open /ro 02000000 put f x readlink /proc/self/fd/3 cd '' pwd",
     "fd 3 flags 0 cloexec 1\nEROFS\n/ro\n/ro\n"},
    {"open /v 010000000 cat f cat secret cd '' pwd",
     "fd 3 flags 010000000 cloexec 0\nbound\nENOENT\n/v\n"},
    {"open /v 0 beneath f beneath ../v/f", "fd 3 flags 0 cloexec 0\nbound\nEXDEV\n"},
    {"open /v/f 06001", "fd 3 flags 06001 cloexec 0\n"},
    {"cd /v cat /proc/self/cwd/secret cat /proc/self/root/v/secret put /proc/self/root/ro/f x",
     "ENOENT\nENOENT\nEROFS\n"},
    {"umask 027 put /v/new x mkdir /v/d umask 0 put /v/all x stat /v/new stat /v/d stat /v/all",
     "100640 1\n40750 0\n100666 1\n"},
    {"limit 3 put /v/f x put /v/new x cat /v/f stat /v/f stat /v/new",
     "EMFILE\nEMFILE\nEMFILE\n100644 6\nENOENT\n"},
    {"wild /v/f", "EFAULT EFAULT EFAULT EFAULT ENAMETOOLONG\n"},
    {"socket /v/socket stat host/socket", "myself\n140755 0\n"},
    {"watch /v/sub", "made\n"},
    {"exec /v/none", "ENOENT\n"},
    {"cd /v orphan / pwd", "/v\n"},
    {"cd /ro orphan /v pwd put f x", "/ro\nEROFS\n"},
    {"cd /ro orphan '' orphan '' pwd", "/ro\n"},
    {"io_uring", "ENOSYS\n"},
};

static void play(int scene, const char *before, const char *program)
{
    make_bound_tree();
    assert_output(scenes[scene].output, "ln -s /v/secret link; %s" BOUND "%s %s | cat", before,
                  program, scenes[scene].steps);
}

START_TEST(static_program_sees_the_namespace)
{
    play(_i, "", "raw_calls-static");
}
END_TEST

START_TEST(inline_system_calls_see_the_namespace)
{
    play(_i, "", "raw_calls");
}
END_TEST

START_TEST(namespace_is_whole_in_a_container_on_an_old_kernel)
{
    play(_i, "deny killable,getfd,unshare,vm ", "raw_calls-static");
}
END_TEST

START_TEST(static_busybox_sees_the_namespace)
{
    skip_without_static_busybox();
    make_bound_tree();
    assert_output("bound\nf\nsub\n1\n/ro\nbound\ndenied\nhidden\n",
                  BOUND "busybox sh -c 'cat /v/f; ls /v; ls / | grep -cx v; cd /ro; pwd -P; cat f;"
                        "(: >f) 2>/dev/null || echo denied; [ -e /v/secret ] || echo hidden'");
}
END_TEST

START_TEST(static_shell_runs_programs_and_scripts_from_a_bind)
{
    skip_without_static_busybox();
    make_bound_tree();
    sh_ok("cp /bin/sh /bin/readlink host; printf '#!/v/sh -e\\necho \"$0 $# $1\"' >host/script; "
          "echo 'echo \"$0\"' >host/plain; chmod +x host/script host/plain");
    assert_output("/v/script 2000 1\n/v/plain\n./script 0 \n/v/readlink\n",
                  BOUND "busybox sh -c '/v/script $(seq 2000); PATH=/v plain; cd /v; ./script; "
                        "exec /v/readlink /proc/self/exe'");
}
END_TEST

START_TEST(failed_exec_leaves_the_caller_as_it_was)
{
    make_bound_tree();
    assert_output("ENOEXEC\nbound\n", "chmod +x host/f; ln -s f host/cat; " BOUND
                                      "raw_calls-static exec /v/cat cat /v/f");
}
END_TEST

START_TEST(host_paths_of_any_length_reach_the_caller)
{
    assert_output("/v/sub\nmyself\nran\n",
                  "long=$(printf '%%0200d/' $(seq 8)); mkdir -p $long/sub; cp /bin/echo $long; "
                  "openshim run --bind $long /v raw_calls-static cd /v/sub pwd socket /v/s "
                  "exec /v/echo ran");
}
END_TEST

/* The supervisor remembers which files of the system it has left to the kernel. */
START_TEST(repeated_read_of_a_system_file_obeys_the_options)
{
    const char *read = formatted("open /usr/lib/os-release %#o ", O_CLOEXEC);
    const char *thrice = formatted("raw_calls-static %s%s%s | cut -d' ' -f1", read, read, read);

    if (sh("test -r /usr/lib/os-release").status != 0)
        skip("there is no /usr/lib/os-release");
    make_bound_tree();
    assert_output("fd\nfd\nfd\n", BOUND "%s", thrice);
    assert_output("ENOENT\nENOENT\nENOENT\n", BOUND "--hide /usr/lib/os-release %s", thrice);
    assert_output("fd\nfd\nEIO\n", BOUND "--quiet --fail EIO,path=os-release,nth=3 %s", thrice);
    assert_output("fd\nfd\nEMFILE\n", BOUND "--max-fds 5 %s", thrice);
    assert_output("3\n", BOUND "--trace --log log %s >/dev/null; grep -c os-release log", thrice);
}
END_TEST

/* The second way needs a user namespace, to give the user a folder among the system's. */
START_TEST(path_through_a_system_folder_follows_a_new_symlink_at_once)
{
    const char *read = formatted("open %s/link/os-release %#o",
                                 _i ? "/usr/lib/locale" : "/usr/lib/../..$T", O_CLOEXEC);
    const char *owning = _i ? "unshare -m --map-user=1234 --keep-caps sh -c 'mount --bind . "
                              "/usr/lib/locale && exec setpriv --inh-caps=-all "
                              "--ambient-caps=-all \"$@\"' -"
                            : "";

    if (sh("%s true", owning).status != 0)
        skip("cannot mount on /usr/lib/locale in a user namespace");
    make_bound_tree();
    assert_output("ENOENT\nENOENT\nENOENT\nfd\n",
                  "ln -s /usr link; ln -s /v new; touch host/os-release; %s " BOUND
                  "raw_calls-static %s %s %s mv new link %s | cut -d' ' -f1",
                  owning, read, read, read, read);
}
END_TEST

START_TEST(child_with_no_environment_stays_mapped)
{
    skip_without_static_busybox();
    make_bound_tree();
    assert_output("bound\n", BOUND "busybox env -i /bin/cat /v/f");
}
END_TEST

START_TEST(go_program_sees_the_namespace)
{
    skip_without("go");
    make_bound_tree();
    sh_ok("CGO_ENABLED=0 GOCACHE=$TMPDIR/go go build -o busy $FIXTURES/supervisor/busy.go");
    assert_output("\"bound\\n\" <nil> <nil>\n"
                  "\"bound\\n\" <nil> open /ro/f: read-only file system\n"
                  "\"\" open /none: no such file or directory open /none: permission denied\n",
                  BOUND "./busy look /v/f /ro/f /none");
    assert_contains(sh_ok(BOUND "./busy look /v/secret"), "\"\" open /v/secret: no such file");
    /* Each would end with EEXIST if a signal had a call made twice. */
    assert_output("10000\n", BOUND "./busy create /v/sub");
    assert_output("10000\n", "mkdir host/old; deny killable " BOUND "./busy create /v/old");
    sh_ok("printf '#!/bin/sh\\nexec /bin/pwd' >host/where; chmod +x host/where");
    ck_assert_int_eq(count_occurrences(sh_ok(BOUND "./busy spawn /ro/sub /v/where"), "/ro/sub\n"),
                     40);
}
END_TEST

START_TEST(libc_sees_bound_system_files)
{
    write_file("passwd", "ada:x:4242:4242::/home/ada:/bin/sh\n");
    write_file("hosts", "192.0.2.7 bound.test\n");
    write_file("nsswitch.conf", "passwd: files\nhosts: files\n");
    assert_output("ada:x:4242:4242::/home/ada:/bin/sh\n192.0.2.7       bound.test\n",
                  "openshim run --bind passwd /etc/passwd --bind hosts /etc/hosts "
                  "--bind nsswitch.conf /etc/nsswitch.conf "
                  "sh -c 'getent passwd ada; getent hosts bound.test'");
}
END_TEST

START_TEST(tzset_sees_a_bound_zone_file)
{
    sh_ok(
        "{ printf TZif; head -c 35 /dev/zero; printf '\\1\\0\\0\\0\\4\\0\\0\\16\\20\\0\\0ZED\\0'; "
        "} >zone");
    assert_output("01 ZED\n", "TZ=/v/zone openshim run --bind . /v date -d @0 '+%%H %%Z'");
}
END_TEST

START_TEST(loader_finds_libraries_in_a_bind)
{
    skip_without("cc");
    write_file("answer.c", "int answer(void) { return 42; }");
    write_file("main.c", "int answer(void); int main(void) { return answer(); }");
    sh_ok("mkdir lib; cc -shared -fPIC -o lib/libanswer.so answer.c; cc main.c -Llib -lanswer");
    ck_assert_int_eq(sh("LD_LIBRARY_PATH=/v/lib openshim run --bind . /v ./a.out").status, 42);
    ck_assert_int_eq(sh("LD_LIBRARY_PATH=$T/lib openshim run --hide $T/lib ./a.out").status, 127);
}
END_TEST

START_TEST(finding_names_the_static_programs_own_line)
{
    struct outcome outcome = sh("echo data >state; openshim run static_misuse-static state");

    ck_assert_str_eq(outcome.out, "3 4\n");
    assert_contains(outcome.err, "static_misuse.c:7: error: ");
    assert_contains(outcome.err, "\"state\", O_RDONLY|O_TRUNC) = 3");
    assert_contains(outcome.err, "static_misuse.c:12");
    assert_contains(
        sh("strip -o bare $PROGRAMS/static_misuse-static; openshim run ./bare state").err,
        "bare+0x");
}
END_TEST

START_TEST(each_call_is_checked_once)
{
    sh("echo data >state; openshim run --bind . /v --trace --report records %s /v/state",
       _i ? "static_misuse-static" : "static_misuse");
    assert_output("2\n", "grep '\"type\":\"open\"' records | grep -c '\"path\":\"/v/state\"'");
    assert_output("1\n", "grep -c '\"type\":\"finding\"' records");
}
END_TEST

/* With --max-fds the filter sends every open; without, it judges them by their flags. */
START_TEST(filter_lets_no_misuse_pass)
{
    const int mask = O_ACCMODE | O_CREAT | O_EXCL | O_TRUNC | O_APPEND | O_DIRECTORY | O_PATH;
    const char *command = formatted(": >f; raw_calls-static flags f %d 0644 flags f 0103 644 "
                                    "flags f 0302 04755 flags f 0101 0666 flags f 020005 0",
                                    mask);
    static const char tally[] = "grep '\"type\":\"summary\"' records | grep -o '\"count\":[0-9]*'";
    const char *all =
        sh_ok("openshim run --quiet --report records --max-fds 100 sh -c '%s'; %s", command, tally);

    ck_assert_int_ge(count_occurrences(all, "\n"), 9);
    assert_output(all, "openshim run --quiet --report records sh -c '%s'; %s", command, tally);
}
END_TEST

START_TEST(rejected_call_of_a_static_program_touches_nothing)
{
    write_file("state", "data");
    assert_output(
        "-1 3\n",
        "openshim run --quiet --rule readonly-truncate=reject static_misuse-static state");
    ck_assert_int_eq(sh("ulimit -c 0; openshim run --rule readonly-truncate=abort "
                        "static_misuse-static state")
                         .status,
                     134);
    assert_output("EMFILE\nEMFILE\n",
                  "openshim run --max-fds 3 raw_calls-static put state x put new x");
    assert_output("data", "cat state; [ ! -e new ]");
}
END_TEST

START_TEST(faults_reach_static_programs_and_spare_the_loader)
{
    write_file("f", "data\n");
    assert_output("data\nEIO\ndata\n", "openshim run --quiet --fail EIO,nth=2 %s cat f cat f cat f",
                  _i ? "raw_calls-static" : "raw_calls");
}
END_TEST

START_TEST(static_program_works_in_an_overlay)
{
    make_bound_tree();
    assert_output("new\nENOENT\nf\nEEXIST\n",
                  "openshim run --overlay host layer raw_calls-static cd host put f new cat f "
                  "rm secret cat secret mv f sub/f ls sub mkdir sub");
    assert_output("bound\nsecret\n", "cat host/f host/secret");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, static_program_sees_the_namespace, 0, COUNT(scenes));
    tcase_add_loop_test(tests, inline_system_calls_see_the_namespace, 0, COUNT(scenes));
    tcase_add_loop_test(tests, namespace_is_whole_in_a_container_on_an_old_kernel, 0,
                        COUNT(scenes));
    tcase_add_test(tests, static_busybox_sees_the_namespace);
    tcase_add_test(tests, static_shell_runs_programs_and_scripts_from_a_bind);
    tcase_add_test(tests, failed_exec_leaves_the_caller_as_it_was);
    tcase_add_test(tests, host_paths_of_any_length_reach_the_caller);
    tcase_add_test(tests, repeated_read_of_a_system_file_obeys_the_options);
    tcase_add_loop_test(tests, path_through_a_system_folder_follows_a_new_symlink_at_once, 0, 2);
    tcase_add_test(tests, child_with_no_environment_stays_mapped);
    tcase_add_test(tests, go_program_sees_the_namespace);
    tcase_add_test(tests, libc_sees_bound_system_files);
    tcase_add_test(tests, tzset_sees_a_bound_zone_file);
    tcase_add_test(tests, loader_finds_libraries_in_a_bind);
    tcase_add_test(tests, finding_names_the_static_programs_own_line);
    tcase_add_loop_test(tests, each_call_is_checked_once, 0, 2);
    tcase_add_test(tests, filter_lets_no_misuse_pass);
    tcase_add_test(tests, rejected_call_of_a_static_program_touches_nothing);
    tcase_add_loop_test(tests, faults_reach_static_programs_and_spare_the_loader, 0, 2);
    tcase_add_test(tests, static_program_works_in_an_overlay);
}
