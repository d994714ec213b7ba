/* Closing a stream that popen made has to wait for its command, whichever function closes it. */
#ifndef OPENSHIM_PRELOAD_PIPED_H
#define OPENSHIM_PRELOAD_PIPED_H

#include <stdio.h>
#include <sys/types.h>

/* Before any stream is closed: the process to wait for, or 0 if popen did not make the stream. */
pid_t preload_piped_release(FILE *stream);
/* After the close, given its result: what fclose and pclose are to return. */
int preload_piped_wait(pid_t child, int close_result);

#endif
