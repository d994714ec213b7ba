/* The registers of a traced thread. Each architecture has one file with the same contents. */
#ifndef OPENSHIM_SUPERVISOR_ARCH_H
#define OPENSHIM_SUPERVISOR_ARCH_H

#include "base/base.h"

#include <linux/audit.h>
#include <linux/seccomp.h>
#include <sys/user.h>

/* The kernel's own errno for a call that a signal has interrupted, and that may be restarted. */
#define ERESTARTSYS 512

#if defined(__x86_64__)
#include "supervisor/arch_x86_64.h"
#elif defined(__aarch64__)
#include "supervisor/arch_aarch64.h"
#endif

#endif
