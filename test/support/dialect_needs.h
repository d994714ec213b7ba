/* What a row of dialect_cases.h needs. Where that is lacking, the row is left out. */
#ifndef OPENSHIM_TEST_DIALECT_NEEDS_H
#define OPENSHIM_TEST_DIALECT_NEEDS_H

enum need {
    LIBRARY = 1,    /* the supervisor alone cannot do it */
    REAL_FILE = 2,  /* an overlay would open a copy */
    TWO_GROUPS = 4, /* the user is in a second group */
    DIRECT_IO = 8,  /* the file system checks O_DIRECT's alignment */
    LINUX_6_4 = 16
};

#endif
