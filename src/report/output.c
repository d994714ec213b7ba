#include "report/output.h"

#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "report/state.h"
#include "run/ticket.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

static struct {
    bool open;
    dev_t device;
    ino_t inode;
} first_stderr;

HOT void output_start(void)
{
    struct stat st;

    first_stderr.open = sys_fstat(STDERR_FILENO, &st) == 0;
    if (first_stderr.open) {
        first_stderr.device = st.st_dev;
        first_stderr.inode = st.st_ino;
    }
}

void output_leave_stderr(void)
{
    first_stderr.open = false;
}

static int write_patiently(int fd, const char *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        long written = sys_call(SYS_write, fd, data + done, size - done);

        if (written > 0)
            done += (size_t)written;
        else if (written == -EAGAIN)
            sys_call(SYS_ppoll, (&(struct pollfd){.fd = fd, .events = POLLOUT}), 1);
        else if (written != -EINTR)
            return written ? (int)written : -EIO;
    }
    return 0;
}

int output_write(int fd, const char *data, size_t size)
{
    uint64_t raised = signal_bit(SIGPIPE) | signal_bit(SIGXFSZ), mask = 0, pending = 0;
    uint64_t blocked = raised | signal_bit(SIGTTOU);
    int error;

    sys_call(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &mask, sizeof mask);
    if (mask & raised)
        sys_call(SYS_rt_sigpending, &pending, sizeof pending);
    error = write_patiently(fd, data, size);
    /* One that was pending before is the program's own, and has absorbed ours. */
    raised = (error == -EPIPE ? signal_bit(SIGPIPE) : signal_bit(SIGXFSZ)) & ~pending;
    if (error == -EPIPE || error == -EFBIG)
        sys_call(SYS_rt_sigtimedwait, &raised, NULL, &(struct timespec){0}, sizeof raised);
    sys_restore_signals(&mask);
    return error;
}

void output_to_stderr(const struct text *text)
{
    struct stat st;

    if (first_stderr.open && sys_fstat(STDERR_FILENO, &st) == 0 &&
        st.st_dev == first_stderr.device && st.st_ino == first_stderr.inode)
        output_write(STDERR_FILENO, text->data, text->length);
}

void output_complain(_Atomic bool *lost, const char *path, int error)
{
    SCRATCH_SCOPE;
    struct text line;

    if (atomic_exchange(lost, true))
        return;
    line = text_in_scratch(RECORD_ROOM);
    text_add(&line, "openshim: cannot write ");
    text_add_escaped(&line, path);
    text_addf(&line, ": %s\n", error_text(-error));
    output_to_stderr(&line);
}

static _Noreturn void run_in_copy(int (*job)(void *), void *data, size_t size, void *shared)
{
    int error;

    sys_call(SYS_close, 0);
    error = job(data);
    memcpy(shared, data, size);
    for (;;)
        sys_call(SYS_exit_group, -error);
}

/* The copy sends no signal when it ends, so the program's own wait() never meets it. */
int output_with_descriptor(int (*job)(void *data), void *data, size_t size)
{
    int error = job(data), status = 0;
    long shared, child;
    uint64_t mask;

    if (error != -EMFILE)
        return error;
    shared = arch_syscall(SYS_mmap, 0, (long)size, PROT_READ | PROT_WRITE,
                          MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared < 0)
        return error;
    mask = sys_block_signals();
    child = sys_call(SYS_clone);
    if (child == 0)
        run_in_copy(job, data, size, (void *)shared);
    if (child > 0 && sys_call(SYS_wait4, child, &status, __WCLONE) == child && WIFEXITED(status)) {
        error = -WEXITSTATUS(status);
        memcpy(data, (void *)shared, size);
    }
    sys_restore_signals(&mask);
    sys_call(SYS_munmap, shared, size);
    return error;
}

int output_open(const char *path)
{
    return sys_open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_NONBLOCK, 0666);
}

struct appending {
    const char *path;
    const struct text *text;
};

static int append(void *data)
{
    const struct appending *job = data;
    int fd AUTO_CLOSE = output_open(job->path);

    return fd < 0 ? fd : output_write(fd, job->text->data, job->text->length);
}

static void append_or_complain(const char *path, const struct text *text, _Atomic bool *lost)
{
    struct appending job = {path, text};
    int error = output_with_descriptor(append, &job, sizeof job);

    if (error)
        output_complain(lost, path, error);
}

void output_line(struct run *run, const struct config *config, const struct text *line)
{
    if (config->report)
        append_or_complain(config_get(config, config->report), line,
                           &report_state(run)->report_lost);
}

void output_text(struct run *run, const struct config *config, const struct text *text)
{
    if (config->log)
        append_or_complain(config_get(config, config->log), text, &report_state(run)->log_lost);
    else if (!config->quiet)
        output_to_stderr(text);
}

bool output_has_colour(const struct config *config)
{
    const char *objection = environ ? environment_get(environ, "NO_COLOR") : NULL;
    const char *terminal = environ ? environment_get(environ, "TERM") : NULL;
    struct termios settings;

    return !config->log && !(objection && *objection) &&
           !(terminal && strcmp(terminal, "dumb") == 0) &&
           sys_call(SYS_ioctl, STDERR_FILENO, TCGETS, &settings) == 0;
}
