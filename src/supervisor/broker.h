/*
 * A read-only mount lets a FIFO or a device be opened for writing. Landlock cannot tell those from
 * other files, so a process outside it opens them on request. It trusts nothing that it is sent.
 */
#ifndef OPENSHIM_SUPERVISOR_BROKER_H
#define OPENSHIM_SUPERVISOR_BROKER_H

#include "base/base.h"

/* Whether the broker opens files of this type. */
bool broker_takes(mode_t mode);
/* Answers requests on a SOCK_SEQPACKET socket until its other end is closed. */
void broker_serve(int socket);
/* Opens a real file through that other end. Returns a descriptor or a negative errno. */
int broker_open(int socket, const char *host, int flags);

#endif
