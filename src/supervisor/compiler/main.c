/*
 * Run by the build: compiles the filter of each scope with libseccomp, and writes them as C. At the
 * start of every run, that would take up to a tenth of the launcher's time.
 */
#include "base/sys.h"
#include "calls/table.h"
#include "supervisor/arch.h"
#include "supervisor/filter_programs.h"

#include <err.h>
#include <seccomp.h>
#include <stdio.h>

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

static void check(int result, const char *action)
{
    errno = -result;
    if (result < 0)
        err(1, "cannot %s", action);
}

static enum filter_scope first_scope_of(const struct call_spec *spec)
{
    if (spec->op == OP_OPEN)
        return SCOPE_UNUSUAL_OPENS;
    if (spec->op == OP_REFUSE)
        return SCOPE_FAULTS;
    if (spec->need == NEED_OVERLAY)
        return SCOPE_OVERLAY;
    return spec->need == NEED_GUARDED_WRITES ? SCOPE_GUARDED_WRITES : SCOPE_PATHS;
}

static int add_rule(scmp_filter_ctx rules, enum filter_scope scope, const struct call_spec *spec)
{
    struct scmp_arg_cmp tests[2] = {SCMP_CMP(COOKIE_ARGUMENT, SCMP_CMP_NE, FILTER_BLANK, 0)};
    int flags_at = call_arg_index(spec, ARG_FLAGS, 0);
    unsigned count = 1;

    if (spec->op == OP_REFUSE)
        return seccomp_rule_add(rules, SCMP_ACT_ERRNO(ENOSYS), spec->nr, 0);
    /* This is how glibc spells fstat, whose answer only an overlay changes. */
    if ((spec->op == OP_STAT || spec->op == OP_STATX) && flags_at >= 0 && scope < SCOPE_OVERLAY)
        tests[count++] = SCMP_CMP(flags_at, SCMP_CMP_MASKED_EQ, AT_EMPTY_PATH, 0);
    return seccomp_rule_add_array(rules, SCMP_ACT_NOTIFY, spec->nr, count, tests);
}

static void add_rules(scmp_filter_ctx rules, enum filter_scope scope)
{
    check(seccomp_attr_set(rules, SCMP_FLTATR_ACT_BADARCH,
                           scope >= SCOPE_FOREIGN_CALLS ? SCMP_ACT_NOTIFY : SCMP_ACT_ALLOW),
          "set the action for other architectures");
    for (size_t i = 0; i < call_table_size; i++)
        if (scope >= first_scope_of(&call_table[i]))
            check(add_rule(rules, scope, &call_table[i]), "add a rule");
    for (size_t i = 0; i < COUNT_OF(frequent_calls); i++)
        check(seccomp_syscall_priority(rules, frequent_calls[i], UINT8_MAX - i), "order the rules");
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

static void append_rules(struct filter *filter, scmp_filter_ctx rules)
{
    FILE *file = tmpfile();

    if (!file)
        err(1, "cannot make a temporary file");
    check(seccomp_export_bpf(rules, fileno(file)), "compile the rules");
    rewind(file);
    filter->length += fread(filter->code + filter->length, sizeof *filter->code,
                            FILTER_ROOM - filter->length, file);
    if (getc(file) != EOF || ferror(file))
        errx(1, "cannot read a filter, or it is longer than FILTER_ROOM");
    fclose(file);
}

static void compile(enum filter_scope scope, struct filter *filter)
{
    scmp_filter_ctx rules = seccomp_init(SCMP_ACT_ALLOW);

    check(rules ? 0 : -ENOMEM, "start libseccomp");
    if (scope == SCOPE_UNUSUAL_OPENS) {
        pass_plain_opens(filter, call_find(SYS_openat));
#ifdef SYS_open
        pass_plain_opens(filter, call_find(SYS_open));
#endif
    }
    add_rules(rules, scope);
    append_rules(filter, rules);
    seccomp_release(rules);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(1, "usage: %s FILE.c", argv[0]);
    if (!freopen(argv[1], "w", stdout))
        err(1, "cannot write %s", argv[1]);
    /* What the building machine's kernel offers is of no account. */
    check(seccomp_api_set(API_WITH_NOTIFICATION), "choose libseccomp's level");

    puts("#include \"supervisor/filter_programs.h\"\n"
         "const struct filter filter_programs[SCOPE_COUNT] = {");
    for (enum filter_scope scope = 0; scope < SCOPE_COUNT; scope++) {
        struct filter filter = {0};

        compile(scope, &filter);
        printf("{%u, {\n", filter.length);
        for (const struct sock_filter *at = filter.code; at < filter.code + filter.length; at++)
            printf("    {%#x, %u, %u, %#x},\n", at->code, at->jt, at->jf, at->k);
        puts("}},");
    }
    puts("};");
    if (ferror(stdout) || fclose(stdout) != 0)
        err(1, "cannot write %s", argv[1]);
    return 0;
}
