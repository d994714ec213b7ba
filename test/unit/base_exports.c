/* The reader of symbol tables, against the loader. */
#include "base/exports.h"
#include "support/harness.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <string.h>

static void *load(const char *name, struct exports *exports, bool readable)
{
    void *handle = dlopen(name, RTLD_NOW);
    struct link_map *object;

    ck_assert_msg(handle, "%s", dlerror());
    ck_assert_int_eq(dlinfo(handle, RTLD_DI_LINKMAP, &object), 0);
    ck_assert_int_eq(exports_read(object, exports), readable);
    return handle;
}

/* Each line is nm's letter and NAME@VERSION, with a second @ for the default version. */
START_TEST(every_function_of_libc_is_where_the_loader_finds_it)
{
    struct exports exports;
    void *libc = load(LIBC_SO, &exports, true);
    char *lines, *line;
    int found = 0;
    Dl_info info;

    ck_assert(dladdr(dlsym(libc, "getpid"), &info));
    lines = (char *)sh_ok("nm -D --defined-only %s | cut -d' ' -f2- | grep @", info.dli_fname);
    while (*(line = strsep(&lines, "\n"))) {
        char *name = line + 2, *version = strrchr(name, '@') + 1;
        bool is_default = version[-2] == '@';
        void *function;

        *strchr(name, '@') = '\0';
        function = exports_function(&exports, name, version);
        if (!exports_include(&exports, name) || (*line == 'T' && !function) ||
            (function && function != dlvsym(libc, name, version)) ||
            (is_default && function != exports_function(&exports, name, NULL)))
            ck_abort_msg("%c %s of %s", *line, name, version);
        found += function != NULL;
    }
    ck_assert_int_gt(found, 2000);
    ck_assert_ptr_null(exports_function(&exports, "environ", NULL));
    ck_assert_ptr_null(exports_function(&exports, "open", "GLIBC_1.9"));
    ck_assert(!exports_include(&exports, "opem"));
}
END_TEST

static const struct {
    const char *options;
    bool readable;
} links[] = {
    {"-Wl,--hash-style=gnu", true},
    /* No process can have it there, so the loader's base wraps around. */
    {"-Wl,--hash-style=both,-Ttext-segment=0x7ff0000000000000", true},
    {"-Wl,--hash-style=sysv", false},
};

START_TEST(a_library_is_read_however_it_was_linked)
{
    struct exports exports;
    void *library;

    skip_without("cc");
    write_file("one.c", "int one(void) { return 1; }");
    sh_ok("cc -shared -fPIC %s one.c -o one.so", links[_i].options);
    library = load("./one.so", &exports, links[_i].readable);
    if (links[_i].readable) {
        ck_assert_ptr_eq(exports_function(&exports, "one", NULL), dlsym(library, "one"));
        ck_assert_ptr_null(exports_function(&exports, "one", "V1"));
        ck_assert(!exports_include(&exports, "two"));
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_function_of_libc_is_where_the_loader_finds_it);
    tcase_add_loop_test(tests, a_library_is_read_however_it_was_linked, 0, COUNT(links));
}
