# The suites find marked lines in the source of their program.
configure_file(${PROJECT_SOURCE_DIR}/test/programs/report_mistakes.c
  fixtures/report/report_mistakes.c COPYONLY)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
target_link_libraries(unit_report_json PkgConfig::JANSSON)
