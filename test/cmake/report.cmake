# The suites find marked lines in the source of their program, and run the examples from copies.
configure_file(${PROJECT_SOURCE_DIR}/test/programs/report_mistakes.c
  fixtures/report/report_mistakes.c COPYONLY)
file(GLOB_RECURSE report_examples CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  ${PROJECT_SOURCE_DIR}/examples/ctest/* ${PROJECT_SOURCE_DIR}/examples/pytest/*
  ${PROJECT_SOURCE_DIR}/examples/github-actions/*)
foreach(file IN LISTS report_examples)
  configure_file(${PROJECT_SOURCE_DIR}/${file} fixtures/report/${file} COPYONLY)
endforeach()
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
target_link_libraries(unit_report_json PkgConfig::JANSSON)
