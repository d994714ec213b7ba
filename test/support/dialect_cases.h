/*
 * The conformance table: one open in each row, and how it ends in each dialect. The includer
 * defines CASE. programs/dialect_probe.c makes the tree and the calls; docs/dialects.md cites the
 * rows by name.
 *
 * A cell is the errno, or what the row's `look` sees of the descriptor. After it, `!` says that
 * the call draws dialect-difference, and `!rule` that it draws that rule instead. `=` repeats the
 * linux cell. A path's `{N*text}` stands for N times the text.
 */

/* clang-format off */
/*   name, path, flags, mode, before, look, needs,
 *       linux, posix, netbsd, 4.3bsd */

/* Where the systems differ. */
CASE("mode-3", "file", O_ACCMODE, 0, none, io, 0,
     "no I/O", "EINVAL!invalid-access-mode", "EINVAL!invalid-access-mode", "=")
CASE("mode-3-device", "/dev/null", O_ACCMODE, 0, none, io, 0,
     "no I/O", "EINVAL!", "EINVAL!", "=")
CASE("mode-3-create", "new", O_ACCMODE | O_CREAT, 0644, none, io, 0,
     "no I/O", "EINVAL!invalid-access-mode", "EINVAL!invalid-access-mode", "=")
CASE("mode-3-permission", "readable", O_ACCMODE, 0, none, io, 0,
     "EACCES", "EINVAL!invalid-access-mode", "EINVAL!invalid-access-mode", "=")
CASE("readonly-truncate", "file", O_RDONLY | O_TRUNC, 0, none, size, 0,
     "0 bytes", "EINVAL!readonly-truncate", "=", "=")
CASE("excl-alone", "file", O_RDONLY | O_EXCL, 0, none, ok, 0,
     "ok", "EINVAL!excl-without-create", "=", "=")
CASE("excl-symlink", "link", O_WRONLY | O_CREAT | O_EXCL, 0644, none, ok, 0,
     "EEXIST", "=", "=", "=")
CASE("excl-dangling", "dangling", O_WRONLY | O_CREAT | O_EXCL, 0644, none, ok, 0,
     "EEXIST", "=", "=", "=")
CASE("create-directory", "dir", O_RDONLY | O_CREAT, 0644, none, kind, 0,
     "EISDIR", "=", "directory!", "directory!")
CASE("create-directory-slash", "dir/", O_RDONLY | O_CREAT, 0644, none, kind, 0,
     "EISDIR", "=", "directory!", "directory!")
CASE("create-directory-write", "dir", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "EISDIR", "=", "=", "=")
CASE("create-directory-excl", "dir/", O_RDONLY | O_CREAT | O_EXCL, 0644, none, ok, 0,
     "EISDIR", "EEXIST!", "EEXIST!", "EEXIST!")
CASE("create-file-slash", "file/", O_WRONLY | O_CREAT | O_TRUNC, 0644, none, ok, 0,
     "EISDIR", "ENOTDIR!", "ENOTDIR!", "ENOTDIR!")
CASE("create-missing-slash", "new/", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "EISDIR", "ENOENT!", "ENOENT!", "ENOENT!")
CASE("empty-path", "", O_RDONLY, 0, none, kind, 0,
     "ENOENT", "=", "=", "directory!")
CASE("empty-path-write", "", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENOENT", "=", "=", "EISDIR!")
CASE("nofollow", "link", O_WRONLY | O_TRUNC | O_NOFOLLOW, 0, none, ok, 0,
     "ELOOP", "=", "EFTYPE!", "ELOOP!nonportable-flag")
CASE("nofollow-dangling", "dangling", O_WRONLY | O_CREAT | O_NOFOLLOW, 0644, none, ok, 0,
     "ELOOP", "=", "EFTYPE!", "=")
CASE("nofollow-directory", "dirlink", O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0, none, ok, 0,
     "ENOTDIR", "=", "EFTYPE!", "=")
CASE("nofollow-prefix", "dirlink/inner", O_RDONLY | O_NOFOLLOW, 0, none, ok, 0,
     "ok", "=", "=", "=")
CASE("nofollow-loop-in-prefix", "loop/x", O_RDONLY | O_NOFOLLOW, 0, none, ok, 0,
     "ELOOP", "=", "=", "=")
CASE("socket", "socket", O_RDONLY, 0, none, ok, 0,
     "ENXIO", "EOPNOTSUPP!", "EOPNOTSUPP!", "EOPNOTSUPP!")
CASE("fifo-readwrite", "fifo", O_RDWR, 0, none, kind, 0,
     "fifo", "EINVAL!", "=", "=")
CASE("high-byte", "caf\xc3\xa9", O_WRONLY | O_TRUNC, 0, none, ok, 0,
     "ok", "=", "=", "EINVAL!")
CASE("high-byte-create", "dir/../\x80/../new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENOENT", "=", "=", "EINVAL!")
CASE("path-1023", "{510*./}new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ok", "=", "=", "=")
CASE("path-1024", "{510*./}/new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ok", "=", "ENAMETOOLONG!", "ENAMETOOLONG!")
CASE("path-4095", "{2046*./}new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ok", "=", "ENAMETOOLONG!", "ENAMETOOLONG!")
CASE("path-4096", "{2046*./}/new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENAMETOOLONG", "=", "=", "=")
CASE("symlinks-8", "chain/8", O_RDONLY, 0, none, ok, 0,
     "ok", "=", "=", "=")
CASE("symlinks-9", "chain/9", O_WRONLY | O_TRUNC, 0, none, ok, 0,
     "ok", "=", "=", "ELOOP!")
CASE("symlinks-9-in-prefix", "{9*here/}new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ok", "=", "=", "ELOOP!")
CASE("symlinks-9-dangling", "{8*here/}dangling", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ok", "=", "=", "ELOOP!")
CASE("symlinks-32", "chain/32", O_RDONLY, 0, none, ok, 0,
     "ok", "=", "=", "ELOOP!")
CASE("symlinks-33", "chain/33", O_RDONLY, 0, none, ok, 0,
     "ok", "=", "ELOOP!", "ELOOP!")
CASE("symlinks-40", "chain/40", O_RDONLY, 0, none, ok, 0,
     "ok", "=", "ELOOP!", "ELOOP!")
CASE("symlinks-41", "chain/41", O_RDONLY, 0, none, ok, 0,
     "ELOOP", "=", "=", "=")
CASE("descriptor-63", "file", O_RDONLY, 0, fill_63, number, 0,
     "fd 63", "=", "=", "=")
CASE("descriptor-64", "file", O_WRONLY | O_CREAT | O_TRUNC, 0644, fill_64, number, 0,
     "fd 64", "=", "=", "EMFILE!")
CASE("descriptor-64-first", "missing/\x80", O_RDONLY, 0, fill_64, ok, 0,
     "ENOENT", "=", "=", "EMFILE!")
CASE("descriptor-rlimit", "new", O_WRONLY | O_CREAT, 0644, exhaust_rlimit, ok, 0,
     "EMFILE", "=", "=", "=")
CASE("group", "shared/new", O_WRONLY | O_CREAT, 0644, none, group, TWO_GROUPS,
     "own group", "=", "other group!", "other group!")
CASE("group-dangling", "to-shared", O_WRONLY | O_CREAT, 0644, none, group, TWO_GROUPS,
     "own group", "=", "other group!", "other group!")
CASE("group-existing", "shared/old", O_WRONLY | O_CREAT, 0644, none, group, TWO_GROUPS,
     "own group", "=", "=", "=")
CASE("group-setgid", "setgid/new", O_WRONLY | O_CREAT, 0644, none, group, TWO_GROUPS,
     "other group", "=", "=", "=")
CASE("group-keeps-mode", "shared/new", O_WRONLY | O_CREAT, 04755, none, mode, TWO_GROUPS,
     "4755", "=", "4755!", "4755!")
CASE("sticky", "new", O_WRONLY | O_CREAT, 01644, none, mode, 0,
     "1644", "=", "644!suspicious-mode", "644!suspicious-mode")
CASE("nonblock", "fifo", O_RDONLY | O_NONBLOCK, 0, none, nonblock, 0,
     "kept", "=", "=", "dropped!")
CASE("nonblock-file", "file", O_RDONLY | O_NONBLOCK, 0, none, nonblock, 0,
     "kept", "=", "=", "dropped")
CASE("terminal", "PTY", O_RDWR, 0, new_session, controlling, LIBRARY,
     "controlling", "=", "not controlling", "=")
CASE("terminal-noctty", "PTY", O_RDWR | O_NOCTTY, 0, new_session, controlling, 0,
     "not controlling", "=", "=", "=")
CASE("direct-misaligned", "file", O_RDWR | O_DIRECT, 0, none, io, DIRECT_IO,
     "EINVAL on I/O", "=", "reads and writes", "EINVAL on I/O!nonportable-flag")
CASE("direct-stays-set", "file", O_RDWR | O_DIRECT, 0, none, direct, DIRECT_IO | LIBRARY,
     "direct", "=", "=", "=")
CASE("direct-create", "new", O_RDWR | O_DIRECT | O_CREAT, 0644, none, direct, DIRECT_IO | LIBRARY,
     "direct", "=", "=", "=")
CASE("async", "fifo", O_RDONLY | O_NONBLOCK | O_ASYNC, 0, none, async, 0,
     "stuck", "=", "armed by F_SETFL", "armed by F_SETFL!")
CASE("create-with-directory", "new", O_RDONLY | O_CREAT | O_DIRECTORY, 0644, none, ok, LINUX_6_4,
     "EINVAL", "=", "=", "=")

/* Linux's own flags. */
CASE("path", "file", O_PATH, 0, none, io, 0,
     "no I/O", "no I/O!nonportable-flag", "no I/O!nonportable-flag", "no I/O!nonportable-flag")
CASE("path-ignores", "file", O_PATH | O_TRUNC | O_EXCL, 0, none, size, 0,
     "5 bytes", "=", "=", "=")
CASE("path-symlink", "link", O_PATH | O_NOFOLLOW, 0, none, kind, 0,
     "symlink", "=", "=", "=")
CASE("path-directory", "dir", O_PATH, 0, none, search, 0,
     "finds inner", "=", "=", "=")
CASE("tmpfile", ".", O_RDWR | O_TMPFILE | O_EXCL, 0640, none, mode, 0,
     "640", "640!nonportable-flag", "640!nonportable-flag", "640!nonportable-flag")
CASE("noatime", "file", O_RDONLY | O_NOATIME, 0, age, atime, 0,
     "atime old", "atime old!nonportable-flag", "atime old!nonportable-flag", "=")
CASE("noatime-not-owner", "/etc/passwd", O_RDONLY | O_NOATIME, 0, none, ok, 0,
     "EPERM", "=", "=", "=")

/* Flags that Linux lacks. suites/dialect_flags.c follows them beyond the open. */
CASE("exec", "program", O_EXEC, 0, none, io, 0,
     "reads!unknown-flags", "no I/O", "reads", "=")
CASE("exec-runs", "program", O_EXEC, 0, none, runs, 0,
     "runs", "=", "=", "=")
CASE("exec-only", "execute-only", O_EXEC, 0, none, io, 0,
     "EACCES", "no I/O", "no I/O", "=")
CASE("exec-denied", "file", O_EXEC, 0, none, ok, 0,
     "ok", "EACCES", "EACCES", "=")
CASE("exec-with-mode", "program", O_EXEC | O_WRONLY, 0, none, ok, 0,
     "ok", "EINVAL!invalid-access-mode", "EINVAL!invalid-access-mode", "=")
CASE("exec-directory", "dir", O_EXEC, 0, none, ok, 0,
     "ok", "EISDIR", "=", "=")
CASE("exec-truncate", "file", O_EXEC | O_TRUNC, 0, none, ok, 0,
     "ok", "EINVAL!readonly-truncate", "EACCES", "=")
CASE("search", "dir", O_SEARCH, 0, none, search, 0,
     "finds inner!unknown-flags", "finds inner", "finds inner", "=")
CASE("search-only", "search-only", O_SEARCH, 0, none, search, 0,
     "EACCES", "finds inner", "finds inner", "=")
CASE("search-denied", "no-search", O_SEARCH, 0, none, ok, 0,
     "ok", "EACCES", "EACCES", "=")
CASE("search-file", "program", O_SEARCH, 0, none, ok, 0,
     "ENOTDIR", "=", "=", "=")
CASE("clofork", "file", O_RDONLY | O_CLOFORK, 0, none, in_child, LIBRARY,
     "inherited!unknown-flags", "closed", "closed", "=")
CASE("tty-init", "file", O_RDONLY | O_TTY_INIT, 0, none, ok, 0,
     "ok", "=", "=", "=")
CASE("shlock", "file", O_RDONLY | O_SHLOCK, 0, none, lock, 0,
     "unlocked!unknown-flags", "EINVAL!unknown-flags", "shared", "=")
CASE("exlock", "file", O_RDONLY | O_EXLOCK, 0, none, lock, 0,
     "unlocked", "EINVAL!unknown-flags", "exclusive", "=")
CASE("both-locks", "file", O_RDONLY | O_SHLOCK | O_EXLOCK, 0, none, lock, 0,
     "unlocked", "EINVAL!unknown-flags", "exclusive", "=")
CASE("exlock-create", "new", O_RDONLY | O_CREAT | O_EXLOCK, 0444, none, lock, 0,
     "unlocked", "EINVAL!unknown-flags", "exclusive", "=")
CASE("exlock-create-dangling", "dangling", O_RDWR | O_CREAT | O_EXLOCK, 0644, none, lock, 0,
     "unlocked", "EINVAL!unknown-flags", "exclusive", "=")
CASE("exlock-create-name", "new", O_RDWR | O_CREAT | O_EXLOCK, 0644, none, name, 0,
     "new", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-create-lowest", "new", O_RDWR | O_CREAT | O_EXLOCK, 0644, make_hole, number, 0,
     "fd 5", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-create-denied", "locked/new", O_RDWR | O_CREAT | O_EXLOCK, 0644, none, ok, 0,
     "EACCES", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-excl", "file", O_RDWR | O_CREAT | O_EXCL | O_EXLOCK, 0644, none, ok, 0,
     "EEXIST", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-truncate", "file", O_WRONLY | O_TRUNC | O_EXLOCK, 0, none, size, 0,
     "0 bytes", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-readonly-truncate", "file", O_RDONLY | O_TRUNC | O_EXLOCK, 0, none, size, 0,
     "0 bytes", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-truncate-denied", "readable", O_RDONLY | O_TRUNC | O_EXLOCK, 0, none, ok, 0,
     "EACCES", "EINVAL!unknown-flags", "=", "=")
CASE("exlock-busy", "file", O_WRONLY | O_TRUNC | O_EXLOCK | O_NONBLOCK, 0, hold_shared, size, 0,
     "0 bytes", "EINVAL!unknown-flags", "EAGAIN", "=")
CASE("exlock-no-descriptor", "file", O_WRONLY | O_TRUNC | O_EXLOCK, 0, exhaust_rlimit, ok, 0,
     "EMFILE", "EINVAL!unknown-flags", "=", "=")
CASE("shlock-shares", "file", O_RDONLY | O_SHLOCK | O_NONBLOCK, 0, hold_shared, ok, 0,
     "ok", "EINVAL!unknown-flags", "=", "=")
CASE("regular", "link", O_RDONLY | O_REGULAR, 0, none, nonblock, 0,
     "dropped!unknown-flags", "EINVAL!unknown-flags", "dropped", "=")
CASE("regular-create", "new", O_WRONLY | O_CREAT | O_REGULAR, 0644, none, kind, 0,
     "file", "EINVAL!unknown-flags", "=", "=")
CASE("regular-directory", "dir", O_RDONLY | O_REGULAR, 0, none, ok, 0,
     "ok", "EINVAL!unknown-flags", "EFTYPE", "=")
CASE("regular-device", "/dev/null", O_WRONLY | O_TRUNC | O_REGULAR, 0, none, ok, 0,
     "ok", "EINVAL!unknown-flags", "EFTYPE", "=")
CASE("regular-fifo", "fifo", O_RDONLY | O_REGULAR, 0, interrupt_soon, ok, 0,
     "EINTR", "EINVAL!unknown-flags", "EFTYPE", "=")
CASE("nosigpipe", "fifo", O_WRONLY | O_NOSIGPIPE, 0, hold_reader, broken_write, LIBRARY,
     "SIGPIPE!unknown-flags", "EINVAL!unknown-flags", "EPIPE", "=")
CASE("alt-io", "file", O_RDONLY | O_ALT_IO, 0, none, alt_io, LIBRARY,
     "forgotten!unknown-flags", "EINVAL!unknown-flags", "remembered", "=")

/* What all four pages say alike. */
CASE("read", "file", O_RDONLY, 0, none, io, 0,
     "reads", "=", "=", "=")
CASE("write", "file", O_WRONLY, 0, none, io, 0,
     "writes", "=", "=", "=")
CASE("read-write", "file", O_RDWR, 0, none, io, 0,
     "reads and writes", "=", "=", "=")
CASE("lowest", "file", O_RDONLY, 0, make_hole, number, 0,
     "fd 5", "=", "=", "=")
CASE("offset", "file", O_RDWR | O_APPEND, 0, hold_at_end, offset, 0,
     "at 0", "=", "=", "=")
CASE("inherited", "file", O_RDONLY, 0, none, in_child, 0,
     "inherited", "=", "=", "=")
CASE("across-exec", "file", O_RDONLY, 0, none, cloexec, 0,
     "stays open", "=", "=", "=")
CASE("cloexec", "file", O_RDONLY | O_CLOEXEC, 0, none, cloexec, 0,
     "closes", "=", "=", "closes!nonportable-flag")
CASE("outlives-name", "new", O_RDWR | O_CREAT, 0644, none, unlinked, 0,
     "usable", "=", "=", "=")
CASE("append", "file", O_WRONLY | O_APPEND, 0, none, appends, 0,
     "6 bytes", "=", "=", "=")
CASE("sync", "file", O_WRONLY | O_SYNC | O_DSYNC, 0, none, synchronous, 0,
     "O_SYNC", "=", "=", "=")
CASE("dsync", "file", O_WRONLY | O_DSYNC, 0, none, synchronous, 0,
     "O_DSYNC", "=", "=", "=")
CASE("rsync", "file", O_RDONLY | O_RSYNC, 0, none, synchronous, 0,
     "O_SYNC", "=", "=", "=")
CASE("large-offset", "file", O_RDWR, 0, none, far_seek, 0,
     "reached", "=", "=", "=")
CASE("create", "new", O_WRONLY | O_CREAT | O_EXCL, 0777, none, mode, 0,
     "755", "=", "=", "=")
CASE("create-owner", "new", O_WRONLY | O_CREAT, 0644, none, owner, 0,
     "own", "=", "=", "=")
CASE("create-read-only", "new", O_RDWR | O_CREAT, 0444, none, io, 0,
     "reads and writes", "=", "=", "=")
CASE("create-existing", "file", O_WRONLY | O_CREAT, 0600, none, mode, 0,
     "644", "=", "=", "=")
CASE("create-keeps-data", "file", O_WRONLY | O_CREAT, 0600, none, size, 0,
     "5 bytes", "=", "=", "=")
CASE("create-dangling", "dangling", O_WRONLY | O_CREAT, 0644, none, name, 0,
     "new", "=", "=", "=")
CASE("create-times", "new", O_WRONLY | O_CREAT, 0644, age, times, 0,
     "file new, directory new", "=", "=", "=")
CASE("truncate", "file", O_WRONLY | O_TRUNC, 0, none, size, 0,
     "0 bytes", "=", "=", "=")
CASE("truncate-times", "file", O_WRONLY | O_TRUNC, 0, age, times, 0,
     "file new, directory old", "=", "=", "=")
CASE("truncate-fifo", "fifo", O_WRONLY | O_TRUNC, 0, hold_reader, queued, 0,
     "1 queued", "=", "=", "=")
CASE("truncate-terminal", "PTY", O_RDWR | O_TRUNC | O_NOCTTY, 0, type_ahead, io, 0,
     "reads and writes", "=", "=", "=")
CASE("creat", "file", CALL_CREAT, 0600, none, size, 0,
     "0 bytes", "=", "=", "=")
CASE("fopen", "caf\xc3\xa9", CALL_FOPEN, 0, none, ok, 0,
     "ok", "=", "=", "EINVAL!")
CASE("at-directory", "inner", O_RDONLY, 0, at_directory, ok, 0,
     "ok", "=", "=", "=")
CASE("at-absolute", "/dev/null", O_RDONLY, 0, at_closed, ok, 0,
     "ok", "=", "=", "=")
CASE("at-closed", "new", O_WRONLY | O_CREAT, 0644, at_closed, ok, 0,
     "EBADF", "=", "=", "=")
CASE("at-file", "new", O_WRONLY | O_CREAT, 0644, at_file, ok, 0,
     "ENOTDIR", "=", "=", "=")
CASE("at-no-search", "inner", O_RDONLY, 0, at_no_search, ok, 0,
     "EACCES", "=", "=", "=")
CASE("denied-search", "no-search/inner", O_RDONLY, 0, none, ok, 0,
     "EACCES", "=", "=", "=")
CASE("denied-read", "execute-only", O_RDONLY, 0, none, ok, 0,
     "EACCES", "=", "=", "=")
CASE("denied-write", "readable", O_WRONLY | O_TRUNC, 0, none, ok, 0,
     "EACCES", "=", "=", "=")
CASE("denied-create", "locked/new", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "EACCES", "=", "=", "=")
CASE("exists", "file", O_WRONLY | O_CREAT | O_EXCL | O_TRUNC, 0644, none, ok, 0,
     "EEXIST", "=", "=", "=")
CASE("bad-pointer", "WILD", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "EFAULT", "=", "=", "=")
CASE("interrupted", "fifo", O_RDONLY, 0, interrupt_soon, ok, 0,
     "EINTR", "=", "=", "=")
CASE("write-directory", "dir", O_WRONLY, 0, none, ok, 0,
     "EISDIR", "=", "=", "=")
CASE("loop", "loop", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ELOOP", "=", "=", "=")
CASE("name-255", "{255*n}", O_RDONLY, 0, none, ok, 0,
     "ENOENT", "=", "=", "=")
CASE("name-256", "{256*n}", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENAMETOOLONG", "=", "=", "=")
CASE("missing", "new", O_RDONLY, 0, none, ok, 0,
     "ENOENT", "=", "=", "=")
CASE("missing-prefix", "dangling/x", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENOENT", "=", "=", "=")
CASE("file-in-prefix", "file/x", O_WRONLY | O_CREAT, 0644, none, ok, 0,
     "ENOTDIR", "=", "=", "=")
CASE("not-a-directory", "fifo", O_RDONLY | O_DIRECTORY, 0, none, ok, 0,
     "ENOTDIR", "=", "=", "=")
CASE("fifo-no-reader", "fifo", O_WRONLY | O_NONBLOCK, 0, none, ok, 0,
     "ENXIO", "=", "=", "=")
CASE("no-device", "/dev/tty", O_RDWR, 0, new_session, ok, 0,
     "ENXIO", "=", "=", "=")
CASE("running-program", "program", O_WRONLY, 0, run_program, ok, REAL_FILE,
     "ETXTBSY", "=", "=", "=")
CASE("lease", "file", O_WRONLY | O_TRUNC | O_NONBLOCK, 0, hold_lease, ok, 0,
     "EAGAIN", "=", "=", "=")
/* clang-format on */
