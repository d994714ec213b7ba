#include "cli/sweep/input.h"

#include "base/errors.h"
#include "base/sys.h"
#include "cli/cli.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    CHUNK = 65536,
    RECORDING_LIMIT = 1 << 30
};

static bool is_null_device(const struct stat *st)
{
    struct stat null;

    return S_ISCHR(st->st_mode) && stat("/dev/null", &null) == 0 && null.st_rdev == st->st_rdev;
}

static int open_again(void)
{
    return open("/proc/self/fd/0", O_RDONLY | O_CLOEXEC);
}

struct input input_examine(void)
{
    struct stat st;
    int fd;

    if (fstat(STDIN_FILENO, &st) < 0 || isatty(STDIN_FILENO) || is_null_device(&st))
        return (struct input){.kind = INPUT_EMPTY};
    if (S_ISREG(st.st_mode) && (fd = open_again()) >= 0) {
        close(fd);
        return (struct input){.kind = INPUT_FILE, .start = lseek(STDIN_FILENO, 0, SEEK_CUR)};
    }
    fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0)
        cli_fail("cannot record standard input: %s", error_text(errno));
    return (struct input){.kind = INPUT_STREAM, .recording = fd};
}

int feed_start(struct feed *feed, const struct input *input, bool records)
{
    int ends[2] = {-1, -1};

    if (input->kind == INPUT_EMPTY)
        ends[0] = open("/dev/null", O_RDONLY | O_CLOEXEC);
    else if (input->kind == INPUT_FILE && (ends[0] = open_again()) >= 0)
        lseek(ends[0], input->start, SEEK_SET);
    else if (input->kind == INPUT_STREAM && pipe2(ends, O_CLOEXEC) == 0)
        fcntl(ends[1], F_SETFL, O_NONBLOCK);
    if (ends[0] < 0)
        cli_fail("cannot give a run its standard input: %s", error_text(errno));
    *feed = (struct feed){.input = input, .pipe = ends[1], .records = records};
    return ends[0];
}

struct pollfd feed_wanted(const struct feed *feed)
{
    if (feed->starved)
        return (struct pollfd){.fd = STDIN_FILENO, .events = POLLIN};
    return (struct pollfd){.fd = feed->pipe, .events = POLLOUT};
}

static void end_feed(struct feed *feed)
{
    close(feed->pipe);
    feed->pipe = -1;
}

static void record_more(struct feed *feed, char *buffer)
{
    ssize_t size = read(STDIN_FILENO, buffer, CHUNK);

    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    feed->starved = false;
    if (size <= 0)
        end_feed(feed);
    else if (feed->sent + size > RECORDING_LIMIT)
        cli_fail("cannot record more than 1 GiB of standard input; redirect it from a file");
    else if (sys_write_all(feed->input->recording, buffer, (size_t)size) < 0)
        cli_fail("cannot record standard input: out of memory");
}

static void send_more(struct feed *feed, char *buffer)
{
    ssize_t size = pread(feed->input->recording, buffer, CHUNK, feed->sent);

    if (size == 0 && feed->records)
        feed->starved = true;
    else if (size > 0 && (size = write(feed->pipe, buffer, (size_t)size)) > 0)
        feed->sent += size;
    else if (size == 0 || errno != EAGAIN)
        end_feed(feed);
}

void feed_step(struct feed *feed)
{
    static char buffer[CHUNK];

    if (feed->starved)
        record_more(feed, buffer);
    else
        send_more(feed, buffer);
}
