/*
 * preload/: libc's names, and the C API. Each export is a few lines over calls/.
 *
 * A wrapper can run before constructors, inside an allocator, in a signal handler, in a vfork
 * child and on an 8 KiB stack. It may call malloc only if the function that it replaces does.
 */
#ifndef OPENSHIM_PRELOAD_PRELOAD_H
#define OPENSHIM_PRELOAD_PRELOAD_H

#include "run/request.h"

/* Exports need no prototype of their own: libc's headers have them, or nobody calls them here. */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"
#ifdef __clang__
#pragma GCC diagnostic ignored "-Wpointer-bool-conversion"
#else
#pragma GCC diagnostic ignored "-Wnonnull-compare"
#endif

#define EXPORT __attribute__((visibility("default")))
/* Exports `twin` as another name of `name`, whatever type libc's headers give it. */
#define EXPORT_TWIN(twin, name)                               \
    EXPORT extern __typeof__(name) twin_##twin __asm__(#twin) \
        __attribute__((alias(#name) COPY_ATTRIBUTES(name)))
#ifdef __clang__
#define COPY_ATTRIBUTES(name)
#else
#define COPY_ATTRIBUTES(name) , copy(name)
#endif
/* Use it in the export itself: the place in the program that called. */
#define CALL_SITE __builtin_return_address(0)

/* The definition that one of ours hides. See next.c. */
struct next {
    const char *name;
    const char *version; /* NULL for the default one */
    void *function;      /* NULL if there is none */
    bool retired;        /* libc has it only in that version; another preload may have it plain */
    bool foreign;        /* it is another preload's, which must get to see the call */
    bool asked;          /* the loader was, at the start */
    _Atomic bool bound;  /* `function` and `foreign` are set */
};

#define NEXT_ENTRY_WITH(...)                                                             \
    ({                                                                                   \
        static struct next next_entry                                                    \
            __attribute__((used, section("openshim_next"), aligned(8))) = {__VA_ARGS__}; \
        preload_bound(&next_entry);                                                      \
    })
#define NEXT_ENTRY(symbol) NEXT_ENTRY_WITH(.name = #symbol)
#define NEXT_ENTRY_VERSIONED(symbol, tag) NEXT_ENTRY_WITH(.name = #symbol, .version = (tag))
#define NEXT_ENTRY_RETIRED(symbol, tag) \
    NEXT_ENTRY_WITH(.name = #symbol, .version = (tag), .retired = true)
/* NEXT(close)(fd). The symbol must exist in every glibc that is supported. */
#define NEXT(symbol) ((__typeof__(&(symbol)))NEXT_ENTRY(symbol)->function)

struct preload {
    _Atomic bool started;
    /* The run is out of reach (the user has changed, say), so the supervisor does all the work. */
    bool dormant;
    bool has_other_preloads;
    struct run *run;
    struct config *_Atomic config;
    int config_id; /* of the C API's segment, or -1 */
    struct run_process *process;
    const char *library;      /* its own path */
    uint32_t started_options; /* ticket_hash_options() of the variable that it started with */
};

struct preload_thread {
    unsigned vfork_depth;
    struct run_process *vfork_process;
};

OWN_EXTERN struct preload preload;
extern _Thread_local struct preload_thread preload_thread;
extern const struct caller_ops preload_ops;

void preload_start(void);
void preload_bind(struct next *next);

static inline void preload_ensure_started(void)
{
    if (UNLIKELY(!atomic_load_explicit(&preload.started, memory_order_acquire)))
        preload_start();
}

static inline struct next *preload_bound(struct next *next)
{
    preload_ensure_started();
    if (UNLIKELY(!atomic_load_explicit(&next->bound, memory_order_acquire)))
        preload_bind(next);
    return next;
}

static inline struct caller preload_caller(const void *site)
{
    bool borrowed = preload_thread.vfork_depth > 0;

    preload_ensure_started();
    return (struct caller){
        .run = preload.run,
        .config = preload.config,
        .ops = &preload_ops,
        .process = UNLIKELY(borrowed) ? preload_thread.vfork_process : preload.process,
        .site = site,
        .borrows_memory = borrowed,
    };
}

static inline bool preload_maps_paths(void)
{
    preload_ensure_started();
    return preload.config->maps_paths;
}

/* Whether the supervisor maps, as this process would, what libc does inside itself. */
static inline bool preload_supervisor_agrees(void)
{
    return preload.dormant || (preload.run->supervised && preload.config == &preload.run->config);
}

/* The one place where a negative errno becomes errno and -1. */
static inline long preload_result(long result)
{
    if (LIKELY(result >= 0))
        return result;
    errno = (int)-result;
    return -1;
}

/* For the C API: from now on this process and its later children use `config`. */
void preload_use_config(struct config *config, int config_id);

/* A call of calls/table.h, such as preload_call(site, SYS_mkdirat, dirfd, path, mode). */
#define preload_call(site, ...) PRELOAD_CALL_PADDED(site, __VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define PRELOAD_CALL_PADDED(site, nr, a, b, c, d, e, ...) \
    preload_system_call(site, nr,                         \
                        (const long[6]){(long)(a), (long)(b), (long)(c), (long)(d), (long)(e)})
/* Returns the result or a negative errno. It takes opens and execs as well. */
long preload_system_call(const void *site, long nr, const long args[6]);

/* A whole open, as a cancellation point. Returns the descriptor or a negative errno. */
long preload_open(const void *site, struct open_request *request);

/*
 * For a libc function that opens a file inside, where no wrapper sees it: the path to give it in
 * place of `path`. That is `path` itself under the supervisor, which will see the open. Lasts for
 * the scratch scope. Returns NULL, with errno set, if the namespace refuses the open `flags`.
 */
const char *preload_path_for_libc(const char *path, int flags);

/* `envp` with the run's variables, in scratch memory; NULL if there is none. */
char **preload_environment(char *const envp[]);
/* execveat in the namespace, with the run's environment. Returns only a negative errno. */
long preload_exec(const void *site, int dirfd, const char *path, char *const argv[],
                  char *const envp[], int flags);
/* The same with a search of PATH, as execvp; `shell_fallback` runs a file with no #! through sh. */
long preload_exec_search(const void *site, const char *file, char *const argv[], char *const envp[],
                         bool shell_fallback);

/*
 * Runs `child` in a new process that borrows this one's memory, on a stack of its own, and waits
 * until it execs or exits. Wrappers work in it as in a vfork child. The caller blocks signals
 * first. Returns the pid or a negative errno.
 */
pid_t preload_vfork_call(int (*child)(void *), void *argument);

/*
 * For syscall(): close, dup and the other calls that the shadow table must see. False if `nr` is
 * none of them; else *result is what syscall() is to return, with errno set.
 */
bool preload_descriptor_syscall(const void *site, long nr, const long args[6], long *result);
/* The bookkeeping around a close that libc makes inside fclose or closedir. Call it before. */
void preload_stream_closing(const void *site, const char *call, int fd);

#endif
