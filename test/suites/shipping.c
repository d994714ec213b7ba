/* An installed copy and the .deb, away from the checkout. ctest makes both beforehand. */
#include "support/harness.h"

#include <stdlib.h>
#include <unistd.h>

#define STAGED BUILD_DIR "/test/staged"

static void need_staged(void)
{
    if (access(STAGED, F_OK) < 0)
        skip("nothing is staged; run this suite through ctest");
    sh_ok("mkdir host; echo bound >host/file");
    setenv("PATH", "/usr/bin:/bin", 1);
}

/* Each of these leaves the product below $T/usr, a prefix that the build never heard of. */
static void move_installation(void)
{
    need_staged();
    sh_ok("cp -a " STAGED "/prefix usr");
}

static void unpack_package(void)
{
    need_staged();
    skip_without("dpkg-shlibdeps");
    skip_without("file");
    sh_ok("dpkg-deb --extract " STAGED "/package/openshim_" VERSION "_*.deb .");
}

static void (*const obtain[])(void) = {move_installation, unpack_package};

START_TEST(a_shipped_copy_finds_misuse_at_its_line_and_maps_paths)
{
    struct outcome run;

    obtain[_i]();
    sh_ok("cp $FIXTURES/consumer/careless.c .; cc -g careless.c -o careless");
    run = sh("usr/" BINDIR "/openshim run --bind host /virtual -- ./careless");
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.err, "careless.c:5: warning");
    assert_contains(run.err, "[readonly-append]");
    ck_assert_str_eq(sh_ok("LD_PRELOAD=$T/usr/" LIBDIR "/libopenshim.so "
                           "OPENSHIM_OPTIONS='--bind host /virtual' cat /virtual/file"),
                     "bound\n");
}
END_TEST

START_TEST(a_shipped_launcher_loads_its_own_library_through_a_symlink)
{
    const char *maps;

    obtain[_i]();
    maps = sh_ok("ln -s usr/" BINDIR "/openshim link; ./link run -- cat /proc/self/maps");
    assert_contains(maps, formatted("%s/usr/" LIBDIR "/libopenshim.so." VERSION, getenv("T")));
    assert_lacks(maps, BUILD_DIR);
}
END_TEST

START_TEST(a_static_launcher_maps_no_library_even_for_a_finding)
{
    struct outcome run;

    if (!IS_STATIC)
        skip("the launcher is linked dynamically; cmake says why");
    obtain[_i]();
    sh_ok("cp $FIXTURES/consumer/careless.c .; cc -g careless.c -o careless");
    run = sh("usr/" BINDIR "/openshim run -- sh -c './careless; cat /proc/$PPID/maps'");
    assert_contains(run.err, "careless.c:5: warning");
    assert_contains(run.out, "/" BINDIR "/openshim\n");
    assert_lacks(run.out, ".so");
}
END_TEST

START_TEST(a_shipped_launcher_obeys_an_outer_run_that_has_no_supervisor)
{
    obtain[_i]();
    setenv("PATH", formatted("%s/usr/" BINDIR ":/usr/bin:/bin", getenv("T")), 1);
    sh_ok("openshim run --overlay host inner sh -c 'echo new >host/file'");
    sh_ok(
        "cp -a inner copy; openshim run --no-supervisor --overlay host outer openshim commit copy");
    ck_assert_int_eq(sh("openshim run --no-supervisor --read-only host "
                        "openshim run --report host/file true")
                         .status,
                     125);
    ck_assert_int_eq(sh("LD_PRELOAD=$T/usr/" LIBDIR
                        "/libopenshim.so OPENSHIM_OPTIONS='--read-only host' "
                        "openshim run --log host/file true")
                         .status,
                     125);
    ck_assert_str_eq(read_file("host/file"), "bound\n");
    ck_assert_str_eq(sh_ok("openshim run --quiet --no-supervisor --fail EIO,path=file "
                           "env -i usr/" BINDIR "/openshim run /bin/cat host/file"),
                     "bound\n");
}
END_TEST

START_TEST(a_static_launcher_without_its_twin_warns_inside_such_a_run)
{
    if (!IS_STATIC)
        skip("the launcher is linked dynamically; cmake says why");
    move_installation();
    sh_ok("rm usr/" LIBDIR "/openshim-dynamic/openshim; ln -s usr/" BINDIR "/openshim");
    assert_contains(sh("./openshim run --no-supervisor ./openshim --version").err, "do not apply");
    ck_assert_str_eq(sh("./openshim run ./openshim --version").err, "");
}
END_TEST

START_TEST(a_prefix_may_have_a_space_in_its_name)
{
    move_installation();
    ck_assert_str_eq(sh_ok("mv usr 'my tools'; 'my tools/" BINDIR "/openshim' run --no-supervisor "
                           "--bind host /virtual -- sh -c 'cat /virtual/file'"),
                     "bound\n");
}
END_TEST

START_TEST(a_launcher_without_its_library_says_so)
{
    struct outcome run;

    move_installation();
    run = sh("rm usr/" LIBDIR "/libopenshim.so*; usr/" BINDIR "/openshim run -- echo started");
    ck_assert_int_eq(run.status, 125);
    ck_assert_str_eq(run.out, "");
    assert_contains(run.err, "libopenshim.so");
}
END_TEST

START_TEST(an_installation_has_a_soname_manuals_and_completions)
{
    move_installation();
    assert_contains(sh_ok("readelf -d usr/" LIBDIR "/libopenshim.so"), "[libopenshim.so.0]");
    sh_ok("cd usr/share; ls man/man1/openshim.1 man/man7/libopenshim.7 man/man3/*.3 "
          "bash-completion/completions/openshim zsh/site-functions/_openshim doc/openshim/LICENSE");
}
END_TEST

START_TEST(each_function_and_command_has_a_manual_page_of_its_name)
{
    obtain[_i]();
    sh_ok("nm -D --defined-only usr/" LIBDIR "/libopenshim.so | grep -o 'T openshim_.*' >names");
    sh_ok("while read -r _ name; do ls -L usr/share/man/man3/$name.3*; done <names");
    sh_ok("usr/" BINDIR "/openshim --help | grep -o '^  [a-z]\\+' >names");
    sh_ok("while read -r name; do ls -L usr/share/man/man1/openshim-$name.1*; done <names");
}
END_TEST

START_TEST(a_shipped_example_finds_the_header_through_a_link_to_the_launcher)
{
    obtain[_i]();
    sh_ok("mkdir links; ln -s ../usr/" BINDIR "/openshim links");
    assert_contains(
        sh_ok("PATH=$T/links:$PATH usr/share/doc/openshim/examples/dialects/run.sh 2>&1"),
        "[dialect-difference]");
}
END_TEST

START_TEST(a_cmake_project_links_the_library_and_runs_the_launcher)
{
    obtain[_i]();
    sh_ok(CMAKE " -S $FIXTURES/consumer -B . -DCMAKE_PREFIX_PATH=$T/usr && " CMAKE " --build .");
    ck_assert_str_eq(sh_ok("./consumer"), "bound\n");
    sh_ok("$(dirname " CMAKE ")/ctest --no-tests=error");
}
END_TEST

START_TEST(pkg_config_gives_the_flags_of_the_prefix_that_it_lies_in)
{
    obtain[_i]();
    setenv("PKG_CONFIG_LIBDIR", formatted("%s/usr/" LIBDIR "/pkgconfig", getenv("T")), 1);
    ck_assert_str_eq(sh_ok("pkg-config --modversion openshim"), VERSION "\n");
    sh_ok("cc $FIXTURES/consumer/consumer.c $(pkg-config --cflags --libs openshim)");
    ck_assert_str_eq(sh_ok("LD_LIBRARY_PATH=$(pkg-config --variable=libdir openshim) ./a.out"),
                     "bound\n");
}
END_TEST

START_TEST(the_package_names_its_dependencies_and_follows_debians_layout)
{
    const char *depends;

    unpack_package();
    depends = sh_ok("dpkg-deb --field " STAGED "/package/*.deb Depends");
    assert_contains(depends, "libdw1");
    assert_contains(depends, "libjansson4");
    sh_ok("cd usr/share; ls man/man1/openshim.1.gz zsh/vendor-completions/_openshim "
          "doc/openshim/copyright");
    ck_assert_str_eq(sh_ok("find . -xtype l"), "");
}
END_TEST

START_TEST(a_build_without_tests_does_not_look_for_check)
{
    const char *cache;

    need_staged();
    cache = read_file(STAGED "/untested/CMakeCache.txt");
    assert_contains(cache, "\nLAUNCHER_FOUND:");
    assert_lacks(cache, "\nCHECK_FOUND:");
}
END_TEST

START_TEST(the_include_check_refuses_includes_that_point_upwards_or_across)
{
    struct outcome check;

    sh_ok("mkdir base cli; echo '#include \"base/a.h\"' | tee base/a.c >cli/b.c");
    sh_ok("$FIXTURES/scripts/check-includes.sh .");
    sh_ok("echo '#include \"run/run.h\"' >>base/a.c; echo '#include \"preload/c.h\"' >>cli/b.c");
    check = sh("$FIXTURES/scripts/check-includes.sh .");
    ck_assert_int_eq(check.status, 1);
    assert_contains(check.err, "base/a.c:2: base may not include run/run.h");
    assert_contains(check.err, "cli/b.c:2: cli may not include preload/c.h");
}
END_TEST

void add_tests(TCase *tests)
{
    int copies = COUNT(obtain);

    tcase_add_loop_test(tests, a_shipped_copy_finds_misuse_at_its_line_and_maps_paths, 0, copies);
    tcase_add_loop_test(tests, a_shipped_launcher_loads_its_own_library_through_a_symlink, 0,
                        copies);
    tcase_add_loop_test(tests, a_static_launcher_maps_no_library_even_for_a_finding, 0, copies);
    tcase_add_loop_test(tests, a_shipped_launcher_obeys_an_outer_run_that_has_no_supervisor, 0,
                        copies);
    tcase_add_test(tests, a_static_launcher_without_its_twin_warns_inside_such_a_run);
    tcase_add_test(tests, a_prefix_may_have_a_space_in_its_name);
    tcase_add_test(tests, a_launcher_without_its_library_says_so);
    tcase_add_test(tests, an_installation_has_a_soname_manuals_and_completions);
    tcase_add_loop_test(tests, each_function_and_command_has_a_manual_page_of_its_name, 0, copies);
    tcase_add_loop_test(tests, a_shipped_example_finds_the_header_through_a_link_to_the_launcher, 0,
                        copies);
    tcase_add_loop_test(tests, a_cmake_project_links_the_library_and_runs_the_launcher, 0, copies);
    tcase_add_loop_test(tests, pkg_config_gives_the_flags_of_the_prefix_that_it_lies_in, 0, copies);
    tcase_add_test(tests, the_package_names_its_dependencies_and_follows_debians_layout);
    tcase_add_test(tests, a_build_without_tests_does_not_look_for_check);
    tcase_add_test(tests, the_include_check_refuses_includes_that_point_upwards_or_across);
}
