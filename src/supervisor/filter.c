#include "supervisor/filter.h"

#include "base/sys.h"
#include "calls/table.h"
#include "supervisor/arch.h"

#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#ifndef SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
#define SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV (1UL << 5)
#endif
#ifndef SECCOMP_IOCTL_NOTIF_SET_FLAGS
#define SECCOMP_IOCTL_NOTIF_SET_FLAGS SECCOMP_IOW(4, __u64)
#define SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP 1UL
#endif

#define INNOCENT_FLAGS \
    (O_CLOEXEC | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW | O_NOATIME | ARCH_O_LARGEFILE)
#define READING_FLAGS (INNOCENT_FLAGS | O_DIRECTORY | O_PATH)
#define WRITING_FLAGS (INNOCENT_FLAGS | O_TRUNC | O_APPEND | O_SYNC | O_DIRECT)

/* As the target of a jump, these stand for places that append_linked() looks up. */
enum place {
    NEXT = 0,
    TO_MODE = 0xfd,
    TO_PASS,
    TO_REST
};
#define LOAD(member) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, member))
#define IF_EQUAL(value, then, otherwise) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, then, otherwise)

enum {
    COOKIE_ARGUMENT = 5,
    API_WITH_NOTIFICATION = 5
};

/* The filter tests calls one after another, so the commonest go first. */
static const int frequent_calls[] = {SYS_openat2,    SYS_newfstatat, SYS_openat,
                                     SYS_statx,      SYS_getdents64, SYS_fstat,
                                     SYS_readlinkat, SYS_faccessat2};

bool filter_must_see_all(const struct config *config)
{
    return config->maps_paths || config->fault_count > 0 || config->max_fds >= 0 ||
           config->dialect != DIALECT_LINUX;
}

static bool plain_opens_matter(const struct config *config)
{
    for (int rule = 0; rule < RULE_COUNT; rule++)
        if (config->levels[rule] != LEVEL_OFF &&
            rule_default_level(rule, config->dialect) == LEVEL_OFF)
            return true;
    return config->trace || filter_must_see_all(config);
}

static bool is_needed(const struct config *config, const struct call_spec *spec)
{
    if (spec->op == OP_OPEN)
        return true;
    if (spec->op == OP_REFUSE && config->fault_count > 0)
        return true;
    switch (spec->need) {
    case NEED_OVERLAY:
        return config->layer_count > 0;
    case NEED_GUARDED_WRITES:
        return config->guards_writes;
    default:
        return config->maps_paths;
    }
}

static int add_rule(scmp_filter_ctx rules, const struct config *config, long cookie,
                    const struct call_spec *spec)
{
    struct scmp_arg_cmp tests[2] = {SCMP_CMP(COOKIE_ARGUMENT, SCMP_CMP_NE, cookie, 0)};
    int flags_at = call_arg_index(spec, ARG_FLAGS, 0);
    unsigned count = 1;

    if (spec->op == OP_REFUSE)
        return seccomp_rule_add(rules, SCMP_ACT_ERRNO(ENOSYS), spec->nr, 0);
    /* This is how glibc spells fstat, whose answer only an overlay changes. */
    if ((spec->op == OP_STAT || spec->op == OP_STATX) && flags_at >= 0 && !config->layer_count)
        tests[count++] = SCMP_CMP(flags_at, SCMP_CMP_MASKED_EQ, AT_EMPTY_PATH, 0);
    return seccomp_rule_add_array(rules, SCMP_ACT_NOTIFY, spec->nr, count, tests);
}

static int add_rules(scmp_filter_ctx rules, const struct config *config, long cookie)
{
    int result = seccomp_attr_set(rules, SCMP_FLTATR_ACT_BADARCH,
                                  filter_must_see_all(config) ? SCMP_ACT_NOTIFY : SCMP_ACT_ALLOW);

    for (size_t i = 0; i < call_table_size && result == 0; i++)
        if (is_needed(config, &call_table[i]))
            result = add_rule(rules, config, cookie, &call_table[i]);
    for (size_t i = 0; i < COUNT_OF(frequent_calls) && result == 0; i++)
        result = seccomp_syscall_priority(rules, frequent_calls[i], UINT8_MAX - i);
    return result;
}

static uint8_t jump_length(uint8_t target, size_t from, size_t mode_at, size_t length)
{
    if (target < TO_MODE)
        return target;
    return (target == TO_MODE ? mode_at : target == TO_PASS ? length - 1 : length) - from - 1;
}

/* TO_MODE is the last load of `code`, TO_PASS its last instruction, and TO_REST what follows. */
static void append_linked(struct filter *filter, const struct sock_filter *code, size_t length)
{
    size_t mode_at = length - 1;

    while (BPF_CLASS(code[mode_at].code) != BPF_LD)
        mode_at--;
    for (size_t i = 0; i < length; i++) {
        struct sock_filter *instruction = &filter->code[filter->length++];

        *instruction = code[i];
        instruction->jt = jump_length(code[i].jt, i, mode_at, length);
        instruction->jf = jump_length(code[i].jf, i, mode_at, length);
    }
}

/*
 * Lets the everyday opens pass, which break no rule that is on by default. libseccomp cannot say
 * "has no flag but these", so this goes in front of its program.
 */
static void pass_plain_opens(struct filter *filter, const struct call_spec *spec)
{
    int flags_at = call_arg_index(spec, ARG_FLAGS, 0), mode_at = call_arg_index(spec, ARG_MODE, 0);
    const struct sock_filter code[] = {
        LOAD(nr),
        IF_EQUAL(spec->nr, NEXT, TO_REST),
        LOAD(arch),
        IF_EQUAL(ARCH_AUDIT, NEXT, TO_REST),
        LOAD(args[flags_at]),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, ~READING_FLAGS, NEXT, TO_PASS),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, ~WRITING_FLAGS),
        IF_EQUAL(O_WRONLY, TO_PASS, NEXT),
        IF_EQUAL(O_RDWR, TO_PASS, NEXT),
        IF_EQUAL(O_WRONLY | O_CREAT, TO_MODE, NEXT),
        IF_EQUAL(O_RDWR | O_CREAT, TO_MODE, NEXT),
        IF_EQUAL(O_WRONLY | O_CREAT | O_EXCL, TO_MODE, NEXT),
        IF_EQUAL(O_RDWR | O_CREAT | O_EXCL, TO_MODE, TO_REST),
        LOAD(args[mode_at]),
        IF_EQUAL(0666, TO_PASS, NEXT),
        IF_EQUAL(0644, TO_PASS, NEXT),
        IF_EQUAL(0600, TO_PASS, NEXT),
        IF_EQUAL(0777, TO_PASS, NEXT),
        IF_EQUAL(0755, TO_PASS, TO_REST),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    append_linked(filter, code, COUNT_OF(code));
}

/*
 * libseccomp 2.5 cannot load a filter with the flags that we need, and exports only to a
 * descriptor. That is a pipe, since a file would be subject to `ulimit -f`.
 */
static int append_program(struct filter *filter, scmp_filter_ctx rules)
{
    int ends[2] = {-1, -1};
    long result = sys_call(SYS_pipe2, ends, O_CLOEXEC | O_NONBLOCK);
    AUTO_CLOSE int reader = ends[0];
    AUTO_CLOSE int writer = ends[1];

    if (result == 0)
        result = seccomp_export_bpf(rules, writer);
    if (result == 0)
        result = sys_call(SYS_read, reader, filter->code + filter->length,
                          (BPF_MAXINSNS - filter->length) * sizeof *filter->code);
    if (result < 0)
        return (int)result;
    filter->length += result / sizeof *filter->code;
    return 0;
}

int filter_build(const struct config *config, long cookie, struct filter *filter)
{
    scmp_filter_ctx rules;
    int result;

    filter->length = 0;
    if (!plain_opens_matter(config)) {
        pass_plain_opens(filter, call_find(SYS_openat));
#ifdef SYS_open
        pass_plain_opens(filter, call_find(SYS_open));
#endif
    }
    /* Spares libseccomp its probes: loading tells what the kernel can do. */
    seccomp_api_set(API_WITH_NOTIFICATION);
    rules = seccomp_init(SCMP_ACT_ALLOW);
    if (!rules)
        return -ENOMEM;
    result = add_rules(rules, config, cookie);
    if (result == 0)
        result = append_program(filter, rules);
    seccomp_release(rules);
    return result;
}

static long load_with(const struct filter *filter, unsigned long flags)
{
    struct sock_fprog program = {filter->length, (struct sock_filter *)filter->code};

    /* Before Linux 5.16 a filter would also switch on costly speculation defences. */
    return sys_call(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                    flags | SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                    &program);
}

static long load_best(const struct filter *filter, struct listener *listener)
{
    long result = load_with(filter, SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV);

    listener->holds_callers = result != -EINVAL;
    return listener->holds_callers ? result : load_with(filter, 0);
}

int filter_load(const struct filter *filter, struct listener *listener)
{
    long result = load_best(filter, listener);

    /* Only a privileged user may have both a filter and setuid programs. */
    if (result == -EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        result = load_best(filter, listener);
    listener->fd = result < 0 ? -1 : (int)result;
    return result < 0 ? (int)result : 0;
}

bool filter_wake_directly(const struct listener *listener)
{
    return sys_call(SYS_ioctl, listener->fd, SECCOMP_IOCTL_NOTIF_SET_FLAGS,
                    SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP) == 0;
}
