/* The inline steps of a plain open and its close, against the general ones. */
#include "calls/open_plain.h"

#include "base/scratch.h"
#include "calls/call.h"
#include "config/options.h"
#include "namespace/namespace.h"
#include "support/dice.h"
#include "support/harness.h"

#include <stdlib.h>
#include <sys/mman.h>

static struct caller caller_with(const char *options)
{
    struct caller caller = call_plain_caller(run_create(0));
    struct parser parser = {.config = caller.config,
                            .directory = getenv("T"),
                            .error = text_in_scratch(OPTIONS_ERROR_ROOM)};

    ck_assert_msg(options_parse_string(&parser, options) == 0 &&
                      namespace_build(&caller, environ, &parser.error) == 0,
                  "%s", parser.error.data);
    return caller;
}

static const char *const mounts[] = {
    "--bind a /v",
    "--bind a /v/sixteen-letters-",
    "--bind a /v/sixteen-letters-/v --ro-bind b /v/sixteen-letters-/sixteen-letters+",
    "--bind a /v --hide /v/v",
    "--read-only / --bind a /v/v",
};

/* Each path ends at a page that cannot be read, or shortly before. */
START_TEST(a_path_is_mapped_as_by_the_general_way)
{
    static const char *const names[] = {
        "v",  "v",  "v", "sixteen-letters-", "sixteen-letters-", "sixteen-letters+", "x.",
        ".x", "..", ""};
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct dice dice = dice_seeded(_i);
    struct caller caller;
    int diverted = 0;

    sh_ok("mkdir a b");
    caller = caller_with(mounts[_i]);
    ck_assert_int_eq(mprotect(pages + page, page, PROT_NONE), 0);
    for (int round = 0; round < 4000; round++) {
        SCRATCH_SCOPE;
        struct text text = text_in_scratch(200);
        struct open_request quick, general;
        struct plain_open open;
        const char *path, *host;
        bool mapped;

        for (int more = 1 + dice_below(&dice, 5); more > 0; more--)
            text_addf(&text, "/%s", names[dice_below(&dice, COUNT(names))]);
        path = memcpy(pages + page - dice_below(&dice, 17) - text.length - 1, text.data,
                      text.length + 1);
        open_request_init(&quick, "open", AT_FDCWD, path, O_RDONLY, 0);
        open_request_init(&general, "open", AT_FDCWD, path, O_RDONLY, 0);
        open = (struct plain_open){.path = path};
        host = open_map_by_prefix(&caller, &general, O_RDONLY);
        mapped = open_map_plain(&caller, &quick, &open);
        if (mapped != (host != NULL) ||
            (mapped && (strcmp(open.path, host) != 0 || open.mount != general.mount ||
                        strcmp(open.virtual, general.virtual) != 0)))
            ck_abort_msg("%s", path);
        if (open_measure_own_name(path) !=
            (quick_is_own_name(path, (long)text.length) ? text.length : 0))
            ck_abort_msg("%s is measured wrongly", path);
        diverted += mapped && strcmp(host, path) != 0;
    }
    ck_assert_int_gt(diverted, 10);
}
END_TEST

/* The kernel is played by `open`, which also gets descriptors that the table does not see. */
START_TEST(records_and_reservations_follow_a_model)
{
    bool open[3 * FD_LOW] = {0}, unseen = _i;
    struct dice dice = dice_seeded(_i);
    char name[2 * FD_PATH_ROOM];

    for (int step = 0; step < 10000; step++) {
        const bool *vacant = memchr(open, false, sizeof open);
        int fd = dice_below(&dice, COUNT(open)), reserved;
        size_t length = (size_t)dice_below(&dice, FD_PATH_ROOM);
        const struct fd_record *record = fdtable_find(fd);

        if (!vacant || dice_below(&dice, 5) < 2) {
            bool was_seen = record->state == FD_OPEN;

            fdtable_closed_inline(fd, name);
            open[fd] = false;
            if (record->state != (was_seen ? FD_CLOSED : FD_UNKNOWN) ||
                (was_seen && record->closed_at != name))
                ck_abort_msg("step %d closed %d", step, fd);
        } else if (unseen && dice_below(&dice, 10) == 0) {
            open[fd] = true;
        } else {
            fd = (int)(vacant - open);
            open[fd] = true;
            memset(name, 'a' + step % 26, length);
            name[length] = '\0';
            reserved = step % 2 ? fdtable_reserve_inline() : fdtable_reserve(-1);
            record = fdtable_opened_inline(reserved, fd, step, name, length, open);
            if ((!unseen && reserved != fd) || record != fdtable_find(fd) ||
                fdtable_next_open(fd) != fd || record->flags != step || record->closed_at ||
                record->opened_at != open || strcmp(record->path, name) != 0)
                ck_abort_msg("step %d reserved %d and opened %d", step, reserved, fd);
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_path_is_mapped_as_by_the_general_way, 0, COUNT(mounts));
    tcase_add_loop_test(tests, records_and_reservations_follow_a_model, 0, 2);
}
