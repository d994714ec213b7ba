/* What differs between architectures. Each has one file with the same contents. */
#ifndef OPENSHIM_BASE_ARCH_H
#define OPENSHIM_BASE_ARCH_H

/* Comparing it with a byte gives -1 where they are equal, and 0 elsewhere. */
typedef signed char arch_block __attribute__((vector_size(16), may_alias));

#if defined(__x86_64__)
#include "base/arch_x86_64.h"
#elif defined(__aarch64__)
#include "base/arch_aarch64.h"
#else
#error "openshim supports x86-64 and aarch64"
#endif

#endif
