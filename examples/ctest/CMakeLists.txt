cmake_minimum_required(VERSION 3.18)
project(store C)
enable_testing()

add_executable(store store.c)
find_program(OPENSHIM openshim REQUIRED)

# Like add_test, but the test also fails if it draws an error. Each test has a report of its own.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/reports)
function(add_checked_test name)
  add_test(NAME ${name} COMMAND ${OPENSHIM} run --error-exitcode 1
    --report ${PROJECT_BINARY_DIR}/reports/${name}.jsonl -- ${ARGN})
endfunction()

add_checked_test(saves $<TARGET_FILE:store> save)
add_checked_test(resets $<TARGET_FILE:store> reset)
