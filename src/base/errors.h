/* errno values by name, in no locale. */
#ifndef OPENSHIM_BASE_ERRORS_H
#define OPENSHIM_BASE_ERRORS_H

/* BSD's EFTYPE, at the value of those Linux kernels that have it. */
#define ERROR_EFTYPE 134
#define ERROR_LAST ERROR_EFTYPE

/* "ENOENT", or NULL for a number that has no name. */
const char *error_name(int error);
/* "No such file or directory"; never NULL. */
const char *error_text(int error);
/* 0 for an unknown name. */
int error_by_name(const char *name);

#endif
