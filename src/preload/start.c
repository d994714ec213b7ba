/* The library's first and last acts in a process. */
#include "preload/start.h"

#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/open.h"
#include "fault/fault.h"
#include "namespace/cache.h"
#include "namespace/names.h"
#include "report/report.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <link.h>
#include <unistd.h>

extern struct next __start_openshim_next[] __attribute__((visibility("hidden")));
extern struct next __stop_openshim_next[] __attribute__((visibility("hidden")));
extern void *__libc_stack_end;

/* The library is never unloaded, so it does without the start files, which would define this. */
void *__dso_handle;

HOT_DATA struct preload preload;
_Thread_local struct preload_thread preload_thread;

static _Thread_local bool starting;
static bool other_preloads;
static struct next *unbound = __start_openshim_next;

static bool in_libc(void *function)
{
    static HOT_DATA struct dl_find_object libc;

    if (!libc.dlfo_map_end)
        _dl_find_object((void *)gnu_get_libc_version(), &libc);
    return function >= libc.dlfo_map_start && function < libc.dlfo_map_end;
}

/*
 * All at once, because a later dlsym would clear the program's dlerror(), and is not safe in a
 * signal handler. If dlsym calls an allocator that calls us, the inner call binds the rest.
 */
static HOT void bind_next_definitions(void)
{
    while (unbound < __stop_openshim_next) {
        struct next *next = unbound++;

        /* A dlsym that fails calls malloc, so that is risked only where it may succeed. */
        if (!next->version || (next->retired && other_preloads))
            next->function = dlsym(RTLD_NEXT, next->name);
        if (next->version && !next->function)
            next->function = dlvsym(RTLD_NEXT, next->name, next->version);
        next->foreign = next->function && !in_libc(next->function);
        if (!next->function)
            dlerror();
    }
}

/* libc sets `environ` in its constructor, and a program's preinit functions run before that. */
static char **first_environment(void)
{
    long *argc = __libc_stack_end;

    return environ ? environ : (char **)(argc + 1 + *argc + 1);
}

/* A relative name would not hold after a change of directory. */
static COLD const char *absolute_name(const char *name)
{
    static char room[PATH_MAX];
    struct text real = TEXT_IN(room);

    return path_real(name, &real) == 0 ? room : name;
}

static const char *own_path(void)
{
    struct dl_find_object self;
    const char *name;

    _dl_find_object(&preload, &self);
    name = self.dlfo_link_map->l_name;
    return *name == '/' ? name : absolute_name(name);
}

static void look_at_preloads(char *const *environment)
{
    const char *list = environment_get(environment, "LD_PRELOAD");

    other_preloads = list && (strchr(list, ':') || strchr(list, ' '));
    /* Valgrind would print a warning for each probe, and for each openat2. */
    if (other_preloads && strstr(list, "/vgpreload_core")) {
        probe_trust_all();
        open_avoid_openat2();
    }
}

HOT void preload_start(void)
{
    static atomic_flag claimed = ATOMIC_FLAG_INIT;
    int saved_errno = errno;
    uint64_t signals;

    if (starting) {
        bind_next_definitions();
        return;
    }
    signals = sys_block_signals();
    if (!atomic_flag_test_and_set(&claimed)) {
        starting = true;
        preload.library = own_path();
        look_at_preloads(first_environment());
        preload_join_run(first_environment());
        bind_next_definitions();
        atomic_store(&preload.started, true);
    }
    while (!atomic_load(&preload.started))
        sys_call(SYS_sched_yield);
    sys_restore_signals(&signals);
    errno = saved_errno;
}

static __attribute__((constructor)) void start_library(void)
{
    struct ticket ticket;

    preload_ensure_started();
    preload_watch_forks();
    /* They come first, so skipping them moves nothing. The exec wrappers put them back. */
    if (ticket_read(environ, &ticket))
        environ += ticket_unseen_count(environ, &ticket);
}

void preload_use_config(struct config *config, int config_id)
{
    config->token = preload.run->token;
    if (config->maps_paths && !preload.process)
        preload.process = run_claim_process(preload.run, sys_getpid(), NULL);
    preload.config_id = config_id;
    preload.config = config;
    cache_invalidate(preload.run);
    names_forget_cwd();
}

static HOT void end_process(const void *site)
{
    SCRATCH_SCOPE;
    static atomic_flag ended = ATOMIC_FLAG_INIT;
    struct caller caller = preload_caller(site);
    struct text lines;

    if (caller.borrows_memory || preload.dormant || atomic_flag_test_and_set(&ended))
        return;
    check_at_exit(&caller);
    if (caller.run->monitor || caller.run->leader != sys_getpid())
        return;
    report_process_end(&caller);
    if (caller.run->config.fault_count) {
        lines = text_in_scratch(1 << 16);
        fault_describe_unmatched(&caller.run->config, &lines);
        report_notice(&caller, &lines);
    }
}

static __attribute__((destructor)) void end_library(void)
{
    end_process(CALL_SITE);
}

EXPORT HOT void _exit(int status)
{
    end_process(CALL_SITE);
    NEXT(_exit)(status);
    __builtin_unreachable();
}
EXPORT_TWIN(_Exit, _exit);
