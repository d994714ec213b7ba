/*
 * For the tests of overlays, `diff` and `commit`. They work on `real`, its layer `layer`, and
 * `copy`, a plain tree of which the kernel is the judge. Scripts are for `bash -e`.
 */
#ifndef OPENSHIM_TEST_LAYERS_H
#define OPENSHIM_TEST_LAYERS_H

#include "support/harness.h"

/* Starts a command that is to run in `real`, under the overlay. */
#define OVERLAID "openshim run --quiet --overlay $T/real $T/layer --chdir $T/real -- "

/* Makes `real` and `copy` afresh by running the script in each, and removes `layer`. */
void make_trees(const char *script);
/*
 * Runs the script under the overlay and in `copy`. Both must succeed and print the same, and
 * `real` must not change. Returns the output.
 */
const char *change_both(const char *script);
/* Runs the script under the overlay alone, and returns its output. */
const char *overlaid(const char *script);

/* Changes when anything about a file of the tree does, save its access time. */
const char *fingerprint(const char *tree);
/* Names, types, modes, contents, attributes, links and old times. Opens up shut modes for good. */
const char *describe(const char *tree);
/* Commits; `real` must then be as `copy` is, and the layer empty. */
void assert_commit_gives_copy(const char *options);
void assert_real_is_copy(void);

/* A test cannot give a file away, so this changes the owner that the layer has for a copy. */
void give_original_away(const char *path, unsigned user, unsigned group);

/* Runs a script with real mounts, given as bubblewrap's options, and returns its output. */
const char *in_mounts(const char *mounts, const char *script);
void skip_without_mounts(void);
void skip_without_ptrace(void);

/* Fails with the first lines that differ. */
void assert_same_lines(const char *subject, const char *got, const char *wanted);
/* How many rounds a seeded test has: `usual`, times $OPENSHIM_TEST_ROUNDS if that is set. */
int rounds(int usual);

#endif
