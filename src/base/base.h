/*
 * base/: the system-call gate, bounded strings and scratch memory.
 *
 * All of it is safe before constructors, in signal handlers, inside allocators and in vfork
 * children: it takes no lock, never calls malloc and leaves errno alone. Functions return a
 * negative errno. It includes nothing else of the project.
 */
#ifndef OPENSHIM_BASE_BASE_H
#define OPENSHIM_BASE_BASE_H

#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define PRINTF_LIKE(format_at, first) __attribute__((format(printf, format_at, first)))
#define CLEANUP(function) __attribute__((cleanup(function), unused))
/*
 * For the way to a frequent system call. The kernel empties the processor's return predictor, so
 * each frame that is live across the call costs about 2% of an open when it returns. Without
 * optimisation, inlining would only add up the frames.
 */
#ifdef __OPTIMIZE__
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE inline
#endif
/*
 * For such code, and for what every process runs as it starts and ends: keeps it on a few pages.
 * Each page that is touched costs a fault once, and with page-table isolation a TLB miss each call.
 */
#define HOT __attribute__((hot))
/* For what a plain open and its close run: keeps it on fewer still. */
#define HOTTEST __attribute__((hot, section(".text.sorted.open")))
/* The same for a struct or an array, which a wider alignment would sort among the big tables. */
#define HOT_DATA _Alignas(8)
/* Keeps a rare case out of a HOT function. */
#define COLD __attribute__((cold, noinline))
#define NOINLINE __attribute__((noinline))
/* For a variable that inline functions use: spares them the way through the GOT. */
#define OWN_EXTERN extern __attribute__((visibility("hidden")))

/* The exit status of openshim's own failures. */
#define EXIT_OPENSHIM 125

#endif
