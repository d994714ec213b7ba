/* deny FEATURE[,FEATURE]... COMMAND...: runs a command as a container or an old kernel would. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    ALWAYS = -1,
    WAIT_KILLABLE_RECV = 1 << 5
};

/* A call fails if argument number `argument` has all of `bits`. */
static const struct denial {
    const char *name;
    int nr, error, argument;
    unsigned bits;
} denials[] = {
    {"seccomp", SYS_seccomp, EPERM, ALWAYS, 0},
    {"killable", SYS_seccomp, EINVAL, 1, WAIT_KILLABLE_RECV},
    {"ptrace", SYS_ptrace, EPERM, ALWAYS, 0},
    {"openat2", SYS_openat2, ENOSYS, ALWAYS, 0},
    {"faccessat2", SYS_faccessat2, ENOSYS, ALWAYS, 0},
    {"landlock", SYS_landlock_create_ruleset, ENOSYS, ALWAYS, 0},
    {"getfd", SYS_pidfd_getfd, EPERM, ALWAYS, 0},
    {"unshare", SYS_unshare, EPERM, ALWAYS, 0},
    {"vm", SYS_process_vm_readv, EPERM, ALWAYS, 0},
    {"vm", SYS_process_vm_writev, EPERM, ALWAYS, 0},
};

static int install(const struct denial *denial)
{
    int argument = denial->argument == ALWAYS ? 0 : denial->argument;
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, denial->nr, 0, 4),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[argument])),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, denial->bits),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, denial->bits, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | denial->error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
                 &(struct sock_fprog){sizeof code / sizeof *code, code});
}

int main(int count, char **words)
{
    if (count < 3 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return 2;
    for (size_t i = 0; i < sizeof denials / sizeof *denials; i++) {
        if (strstr(words[1], denials[i].name) && install(&denials[i]) < 0) {
            perror("deny");
            return 2;
        }
    }
    execvp(words[2], words + 2);
    perror(words[2]);
    return 127;
}
