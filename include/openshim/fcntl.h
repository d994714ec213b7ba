/*
 * <fcntl.h>, and the open() flags that POSIX and NetBSD have and Linux lacks.
 *
 * There is nothing to link, and the source need not change:
 *
 *     cc -include openshim/fcntl.h program.c
 *     openshim run --dialect netbsd ./a.out
 *
 * A flag acts only under a dialect that has it; see openshim-dialects(7). Where libc defines a
 * name, libc's value stands, and openshim's remains as OPENSHIM_NAME.
 */
#ifndef OPENSHIM_FCNTL_H
#define OPENSHIM_FCNTL_H

#if defined(_FEATURES_H) || defined(_GNU_SOURCE)
#include <errno.h>
#include <fcntl.h>
#else
/*
 * Under -include, the source has yet to define its feature macros, and libc's first header would
 * settle them for good. So read <fcntl.h> with all that it has, and let the next header ask again.
 */
#pragma push_macro("_ATFILE_SOURCE")
#pragma push_macro("_DEFAULT_SOURCE")
#pragma push_macro("_DYNAMIC_STACK_SIZE_SOURCE")
#pragma push_macro("_ISOC11_SOURCE")
#pragma push_macro("_ISOC23_SOURCE")
#pragma push_macro("_ISOC2X_SOURCE")
#pragma push_macro("_ISOC2Y_SOURCE")
#pragma push_macro("_ISOC95_SOURCE")
#pragma push_macro("_ISOC99_SOURCE")
#pragma push_macro("_LARGEFILE64_SOURCE")
#pragma push_macro("_LARGEFILE_SOURCE")
#pragma push_macro("_POSIX_C_SOURCE")
#pragma push_macro("_POSIX_SOURCE")
#pragma push_macro("_XOPEN_SOURCE")
#pragma push_macro("_XOPEN_SOURCE_EXTENDED")
#define _GNU_SOURCE
#include <fcntl.h>
#undef _GNU_SOURCE
#undef _FEATURES_H
#pragma pop_macro("_ATFILE_SOURCE")
#pragma pop_macro("_DEFAULT_SOURCE")
#pragma pop_macro("_DYNAMIC_STACK_SIZE_SOURCE")
#pragma pop_macro("_ISOC11_SOURCE")
#pragma pop_macro("_ISOC23_SOURCE")
#pragma pop_macro("_ISOC2X_SOURCE")
#pragma pop_macro("_ISOC2Y_SOURCE")
#pragma pop_macro("_ISOC95_SOURCE")
#pragma pop_macro("_ISOC99_SOURCE")
#pragma pop_macro("_LARGEFILE64_SOURCE")
#pragma pop_macro("_LARGEFILE_SOURCE")
#pragma pop_macro("_POSIX_C_SOURCE")
#pragma pop_macro("_POSIX_SOURCE")
#pragma pop_macro("_XOPEN_SOURCE")
#pragma pop_macro("_XOPEN_SOURCE_EXTENDED")
#endif

/*
 * Programs have these values compiled in, so they never change. They are the bits that Linux
 * leaves free on x86-64 and aarch64. The sign bit goes to a flag that F_GETFL does not return.
 */
#define OPENSHIM_O_EXEC 0x00800000
#define OPENSHIM_O_CLOFORK 0x01000000
#define OPENSHIM_O_NOSIGPIPE 0x02000000
#define OPENSHIM_O_SHLOCK 0x08000000
#define OPENSHIM_O_EXLOCK 0x10000000
#define OPENSHIM_O_ALT_IO 0x20000000
#define OPENSHIM_O_REGULAR (-0x7fffffff - 1)
#define OPENSHIM_O_TTY_INIT 0
#ifdef __O_DIRECTORY
#define OPENSHIM_O_SEARCH (OPENSHIM_O_EXEC | __O_DIRECTORY)
#else
#define OPENSHIM_O_SEARCH (OPENSHIM_O_EXEC | O_DIRECTORY)
#endif

#define OPENSHIM_FD_CLOFORK 2
#define OPENSHIM_F_DUPFD_CLOFORK 0x4f01
#define OPENSHIM_F_GETNOSIGPIPE 0x4f02
#define OPENSHIM_F_SETNOSIGPIPE 0x4f03

#define OPENSHIM_EFTYPE 134

#ifndef O_EXEC
#define O_EXEC OPENSHIM_O_EXEC
#endif
#ifndef O_SEARCH
#define O_SEARCH OPENSHIM_O_SEARCH
#endif
#ifndef O_CLOFORK
#define O_CLOFORK OPENSHIM_O_CLOFORK
#endif
#ifndef O_TTY_INIT
#define O_TTY_INIT OPENSHIM_O_TTY_INIT
#endif
#ifndef O_SHLOCK
#define O_SHLOCK OPENSHIM_O_SHLOCK
#endif
#ifndef O_EXLOCK
#define O_EXLOCK OPENSHIM_O_EXLOCK
#endif
#ifndef O_REGULAR
#define O_REGULAR OPENSHIM_O_REGULAR
#endif
#ifndef O_NOSIGPIPE
#define O_NOSIGPIPE OPENSHIM_O_NOSIGPIPE
#endif
#ifndef O_ALT_IO
#define O_ALT_IO OPENSHIM_O_ALT_IO
#endif
#ifndef FD_CLOFORK
#define FD_CLOFORK OPENSHIM_FD_CLOFORK
#endif
#ifndef F_DUPFD_CLOFORK
#define F_DUPFD_CLOFORK OPENSHIM_F_DUPFD_CLOFORK
#endif
#ifndef F_GETNOSIGPIPE
#define F_GETNOSIGPIPE OPENSHIM_F_GETNOSIGPIPE
#endif
#ifndef F_SETNOSIGPIPE
#define F_SETNOSIGPIPE OPENSHIM_F_SETNOSIGPIPE
#endif
#ifndef EFTYPE
#define EFTYPE OPENSHIM_EFTYPE
#endif

#endif
