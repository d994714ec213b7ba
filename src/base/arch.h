/* What differs between architectures. Each has one file with the same contents. */
#ifndef OPENSHIM_BASE_ARCH_H
#define OPENSHIM_BASE_ARCH_H

#if defined(__x86_64__)
#include "base/arch_x86_64.h"
#elif defined(__aarch64__)
#include "base/arch_aarch64.h"
#else
#error "openshim supports x86-64 and aarch64"
#endif

#endif
