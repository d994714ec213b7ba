/* What the files of the C API share. */
#ifndef OPENSHIM_PRELOAD_API_H
#define OPENSHIM_PRELOAD_API_H

#include "preload/preload.h"

#include <openshim/openshim.h>

/* An empty text over the caller's message, or in the scratch scope if `error` is NULL. */
struct text api_message(struct openshim_error *error);

/* Gives up a config that is no longer in force. The caller holds the API's turn. */
void api_retire(struct config *config);

#endif
