/* glibc's older cleanup handlers: unlike pthread_cleanup_push, they also run on a longjmp. */
#ifndef OPENSHIM_BASE_CLEANUP_H
#define OPENSHIM_BASE_CLEANUP_H

#include <pthread.h>

void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*routine)(void *),
                           void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int execute);

#endif
