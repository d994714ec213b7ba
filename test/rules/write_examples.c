/*
 * Prints a program that holds the examples of openshim-rules(7): `PROGRAM RULE wrong|right` runs
 * one. In its debug information each example is a file RULE.c that starts at line 1.
 */
#include "cli/explain_manual.h"

#include <stdio.h>

static const char opening[] = "#include <err.h>\n"
                              "#include <errno.h>\n"
                              "#include <fcntl.h>\n"
                              "#include <stdio.h>\n"
                              "#include <stdlib.h>\n"
                              "#include <string.h>\n"
                              "#include <sys/stat.h>\n"
                              "#include <unistd.h>\n"
                              "static const char *terminal;\n";

static const char start_of_main[] = "#line 1 \"examples.c\"\n"
                                    "int main(int argc, char **argv) {\n"
                                    "int wrong = strcmp(argv[2], \"wrong\") == 0;\n"
                                    "if (strcmp(argv[1], \"acquired-ctty\") == 0) {\n"
                                    "    int master = posix_openpt(O_RDWR | O_NOCTTY);\n"
                                    "    unlockpt(master);\n"
                                    "    terminal = ptsname(master);\n"
                                    "}\n";

static void print_function(const char *side, enum rule_id id, const char *code)
{
    printf("static __attribute__((noinline)) void %s_%d(void) {\n#line 1 \"%s.c\"\n%s}\n", side, id,
           rule_get(id)->id, code);
}

int main(void)
{
    fputs(opening, stdout);
    for (enum rule_id id = 0; id < RULE_COUNT; id++) {
        print_function("wrong", id, rule_manual[id].wrong);
        print_function("right", id, rule_manual[id].right);
    }
    fputs(start_of_main, stdout);
    for (enum rule_id id = 0; id < RULE_COUNT; id++)
        printf("if (strcmp(argv[1], \"%s\") == 0) return (wrong ? wrong_%d : right_%d)(), 0;\n",
               rule_get(id)->id, id, id);
    printf("return 2;\n}\n");
    return fflush(stdout) != 0;
}
