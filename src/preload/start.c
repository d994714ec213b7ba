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
#include <link.h>
#include <unistd.h>

extern void *__libc_stack_end;

/* The library is never unloaded, so it does without the start files, which would define this. */
void *__dso_handle;

HOT_DATA struct preload preload;
_Thread_local struct preload_thread preload_thread;

static _Thread_local bool starting;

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

static const struct link_map *own_object(void)
{
    struct dl_find_object self;

    _dl_find_object(&preload, &self);
    return self.dlfo_link_map;
}

static const char *own_path(void)
{
    const char *name = own_object()->l_name;

    return *name == '/' ? name : absolute_name(name);
}

static void look_at_preloads(char *const *environment)
{
    const char *list = environment_get(environment, "LD_PRELOAD");

    preload.has_other_preloads = list && (strchr(list, ':') || strchr(list, ' '));
    /* Valgrind would print a warning for each probe, and for each openat2. */
    if (preload.has_other_preloads && strstr(list, "/vgpreload_core")) {
        probe_trust_all();
        open_avoids_openat2 = true;
    }
}

HOT void preload_start(void)
{
    static atomic_flag claimed = ATOMIC_FLAG_INIT;
    int saved_errno = errno;
    uint64_t signals;

    /* If dlsym calls an allocator that calls us, the inner call binds the rest. */
    if (starting) {
        preload_bind_foreign(own_object());
        return;
    }
    signals = sys_block_signals();
    if (!atomic_flag_test_and_set(&claimed)) {
        starting = true;
        preload.library = own_path();
        look_at_preloads(first_environment());
        preload_join_run(first_environment());
        preload_bind_foreign(own_object());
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
