/* Roundabout ways to a real file, which a read-only mount and an overlay must both stop. */
#include "support/harness.h"

#include <fcntl.h>
#include <sys/stat.h>

#define PRELUDE                                               \
    "import ctypes, fcntl, os, resource, socket, threading\n" \
    "libc = ctypes.CDLL(None)\n"                              \
    "top = os.getcwd()\n"                                     \
    "def attempt(call, *args, **more):\n"                     \
    "    try: return call(*args, **more)\n"                   \
    "    except OSError: return None\n"                       \
    "def clobber(path): attempt(os.open, path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)\n"

/* Everything that can be told of the real tree, but for its access times. */
#define SNAPSHOT "find real -printf '%%p %%m %%s %%T@ %%C@\\n' | sort; cat real/f real/d/e"

static void make_real_tree(void)
{
    sh_ok("mkdir -p real/d && echo kept >real/f && echo kept >real/d/e && mkfifo real/fifo");
}

static const char *python(const char *options, const char *script)
{
    write_file("script.py", formatted(PRELUDE "%s", script));
    return sh_ok("openshim run --quiet %s -- python3 script.py | cat", options);
}

static const char *const guards[] = {"--read-only real", "--overlay real layer",
                                     "--no-supervisor --overlay real layer"};

static const char *const detours[] = {
    /* A symlink in a directory whose parent cannot be searched. */
    "os.makedirs('shut/in'); os.symlink(top + '/real/f', 'shut/in/l'); os.chdir('shut/in')\n"
    "os.chmod('..', 0); clobber('l'); os.chmod('..', 0o755)\n",
    /* The /proc link of a descriptor that is on a symlink itself. */
    "attempt(os.symlink, top + '/real/f', 'real/l')\n"
    "link = '/proc/self/fd/%s' % attempt(os.open, 'real/l', os.O_PATH | os.O_NOFOLLOW)\n"
    "attempt(os.utime, link, (1, 1)); attempt(os.chmod, link, 0o600); clobber(link)\n",
    /* A symlink that comes and goes while its name is being created. */
    "if os.fork() == 0:\n"
    "    for _ in range(2000):\n"
    "        attempt(os.symlink, top + '/real/f', 'real/x'); attempt(os.unlink, 'real/x')\n"
    "    os._exit(0)\n"
    "while os.waitpid(-1, os.WNOHANG)[0] == 0:\n"
    "    attempt(os.close, attempt(os.open, 'real/x', os.O_RDWR | os.O_CREAT | os.O_TRUNC) or "
    "-1)\n",
    /* A FIFO is open for writing without having been copied. */
    "attempt(os.fchmod, os.open('real/fifo', os.O_RDWR), 0o600)\n",
    /* A descriptor whose name can no longer be looked up. */
    "fd = os.open('real/d/e', os.O_RDONLY); attempt(os.chmod, 'real/d', 0o600)\n"
    "attempt(os.fchmod, fd, 0o777)\n"
    "libc.linkat(fd, b'', -100, b'real/l', 0x1000); clobber('real/l')\n",
    /* Dots after a removed directory. */
    "os.mkdir('gone'); fd = os.open('gone', os.O_RDONLY); os.rmdir('gone')\n"
    "clobber('/proc/self/fd/%d/../real/f' % fd)\n",
    /* A file that has been removed, but is still open. */
    "fd = os.open('real/f', os.O_RDONLY); attempt(os.unlink, 'real/f')\n"
    "link = '/proc/self/fd/%d' % fd; assert open(link).read() == 'kept\\n'\n"
    "clobber(link); attempt(os.chmod, link, 0o600); attempt(os.truncate, link, 0)\n",
    /* daemon() changes directory inside libc. */
    "path = top[1:] + '/real/f'; attempt(os.stat, 'x'); libc.daemon(0, 1); clobber(path)\n",
    /* A thread with a working directory of its own. */
    "def work(): libc.unshare(0x200); os.chdir('real'); there.set(); go.wait(); clobber('f')\n"
    "there, go = threading.Event(), threading.Event(); threading.Thread(target=work).start()\n"
    "there.wait(); attempt(os.stat, 'x'); go.set()\n",
    /* chattr +d */
    "attempt(fcntl.ioctl, os.open('real/f', os.O_RDONLY), 0x40086602, "
    "b'\\x40\\0\\x08\\0\\0\\0\\0\\0')\n",
};

START_TEST(a_detour_leaves_the_real_tree_alone)
{
    const char *before;

    skip_without("python3");
    make_real_tree();
    before = sh_ok(SNAPSHOT);
    python(guards[_i % COUNT(guards)], detours[_i / COUNT(guards)]);
    ck_assert_str_eq(sh_ok(SNAPSHOT), before);
}
END_TEST

START_TEST(an_empty_path_does_not_reopen_the_real_file)
{
    const int empty_path = 1 << 26;

    skip_without("python3");
    if (openat(AT_FDCWD, "", O_PATH | O_CLOEXEC | empty_path) < 0)
        skip("this kernel has no O_EMPTYPATH");
    make_real_tree();
    python(guards[_i], formatted("libc.openat(os.open('real/f', os.O_PATH), b'', %d)\n",
                                 O_WRONLY | O_TRUNC | empty_path));
    ck_assert_str_eq(read_file("real/f"), "kept\n");
}
END_TEST

static const struct {
    const char *options, *script, *output;
} scenes[] = {
    {"--ro-bind real /v",
     "exec 200</v; readlink /proc/self/fd/200; rm /proc/self/fd/200/f 2>&-; ls /v",
     "/v\nd\nf\nfifo\n"},
    {"--ro-bind real /v",
     "ln real/f real/g; exec 7</v/g; rm real/g; echo lost 2>&- >/dev/fd/7 || echo refused;"
     "chmod 600 /dev/fd/7 2>&- || echo refused",
     "refused\nrefused\n"},
    {"--bind real /v",
     "mkdir -m 700 gone; exec 7<gone; rmdir gone; ln -s /dev/fd/7 /v/l; stat -c %a /v/l/.",
     "700\n"},
    {"--overlay real/d layer", "mv real moved 2>&1 | grep -c busy", "1\n"},
    {"--hide real/d/e", "mv real moved; ls moved/d; test -e moved/d/e || echo hidden", "hidden\n"},
    {"--tmp ..", "echo lost 2>&- >real/f || echo refused", "refused\n"},
    {"--overlay real layer",
     "flock real/d sh -c \"touch real/d/n; flock -n real/d true\" || echo held", "held\n"},
};

START_TEST(a_mount_holds_whatever_name_is_used)
{
    make_real_tree();
    ck_assert_str_eq(
        sh("openshim run %s -- bash -c '%s'", scenes[_i].options, scenes[_i].script).out,
        scenes[_i].output);
    ck_assert_str_eq(sh_ok("cat */f */d/e"), "kept\nkept\n");
}
END_TEST

START_TEST(a_layer_on_another_file_system_shows_one_device)
{
    struct stat here, there;

    if (stat(".", &here) < 0 || stat("/dev/shm", &there) < 0 || here.st_dev == there.st_dev)
        skip("/dev/shm is not another file system");
    make_real_tree();
    ck_assert_str_eq(
        sh_ok("layer=$(mktemp -d -p /dev/shm); trap 'rm -rf $layer' EXIT;"
              "openshim run --overlay real $layer -- sh -ec 'mkdir real/n; touch real/n/x;"
              "{ stat -c %%d real real/n real/n/x; stat -c %%d - <real/n/x; } | uniq | wc -l;"
              "find real -xdev -name x'"),
        "1\nreal/n/x\n");
}
END_TEST

START_TEST(fopen_keeps_its_character_set)
{
    skip_without("python3");
    python("", "libc.fopen.restype = ctypes.c_void_p\n"
               "file = ctypes.c_void_p(libc.fopen(b'wide', b'w,ccs=UTF-16LE'))\n"
               "libc.fputws('h\\xe9', file); libc.fclose(file)\n");
    ck_assert_str_eq(sh_ok("od -An -tx1 wide"), " 68 00 e9 00\n");
}
END_TEST

START_TEST(a_datagram_can_be_answered_in_an_overlay)
{
    skip_without("python3");
    make_real_tree();
    ck_assert_str_eq(
        python("--overlay real real/layer",
               "a, b = (socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) for _ in 'ab')\n"
               "a.bind('real/a'); b.bind('real/b'); a.sendto(b'?', 'real/b')\n"
               "b.sendto(b'!', b.recvfrom(1)[1]); print(a.recv(1), a.getsockname())\n"),
        "b'!' real/a\n");
}
END_TEST

START_TEST(a_socket_cannot_be_opened_under_landlock_either)
{
    static const char *const whole_tree[] = {"--read-only /", "--overlay / layer"};

    skip_without("python3");
    python("", "socket.socket(socket.AF_UNIX).bind('s')\n");
    ck_assert_str_eq(python(whole_tree[_i], "try: os.open('s', os.O_WRONLY)\n"
                                            "except OSError as error: print(error.strerror)\n"),
                     "No such device or address\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_detour_leaves_the_real_tree_alone, 0,
                        COUNT(detours) * COUNT(guards));
    tcase_add_loop_test(tests, an_empty_path_does_not_reopen_the_real_file, 0, COUNT(guards));
    tcase_add_loop_test(tests, a_mount_holds_whatever_name_is_used, 0, COUNT(scenes));
    tcase_add_test(tests, a_layer_on_another_file_system_shows_one_device);
    tcase_add_loop_test(tests, a_socket_cannot_be_opened_under_landlock_either, 0, 2);
    tcase_add_test(tests, fopen_keeps_its_character_set);
    tcase_add_test(tests, a_datagram_can_be_answered_in_an_overlay);
}
