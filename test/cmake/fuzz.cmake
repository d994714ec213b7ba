# Only clang links this. test/fuzz/run.sh builds it, with the core instrumented for coverage.
add_executable(fuzz_options EXCLUDE_FROM_ALL fuzz/options.c)
target_link_libraries(fuzz_options sanitized_core)
target_link_options(fuzz_options PRIVATE -fsanitize=fuzzer)
