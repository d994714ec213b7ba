# What is made from src/check/rules.def: the manual page, and a program of its examples.
add_library(rules_manual STATIC
  ${PROJECT_SOURCE_DIR}/src/check/rules.c ${PROJECT_SOURCE_DIR}/src/cli/explain_manual.c)
target_include_directories(rules_manual PUBLIC
  ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)

foreach(tool write_page write_examples)
  add_executable(rules_${tool} rules/${tool}.c)
  target_link_libraries(rules_${tool} rules_manual)
  set_target_properties(rules_${tool} PROPERTIES RUNTIME_OUTPUT_DIRECTORY programs)
endforeach()

set(rules_page ${PROJECT_SOURCE_DIR}/man/openshim-rules.7)
add_custom_target(rules-page COMMAND rules_write_page >${rules_page})
configure_file(${rules_page} openshim-rules.7 COPYONLY)

add_custom_command(OUTPUT rule_examples.c
  COMMAND rules_write_examples >rule_examples.c DEPENDS rules_write_examples)
add_custom_target(rule_examples_source DEPENDS rule_examples.c)
foreach(name rule_examples rule_examples-fortified)
  add_executable(${name} ${CMAKE_CURRENT_BINARY_DIR}/rule_examples.c)
  add_dependencies(${name} rule_examples_source)
  target_compile_options(${name} PRIVATE -g -w -O0 -U_FORTIFY_SOURCE)
  set_target_properties(${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY programs EXPORT_COMPILE_COMMANDS OFF)
endforeach()
# A tail call leaves no frame, and so no line, for any tool to find.
target_compile_options(rule_examples-fortified PRIVATE
  -O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64 -fno-optimize-sibling-calls)

add_suite(test_rules_manual rules/manual.c rules_manual)
add_dependencies(test_rules_manual rule_examples rule_examples-fortified rules_write_page)
