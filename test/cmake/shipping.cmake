# The suites run as a user who may be unable to read the checkout or to write to the build, so
# installing and packaging are done beforehand, by the user who runs ctest.
add_test(NAME stage_shipping COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR}
  -DBUILD_DIR=${PROJECT_BINARY_DIR} -P ${PROJECT_SOURCE_DIR}/cmake/stage-for-tests.cmake)
set_tests_properties(stage_shipping PROPERTIES FIXTURES_SETUP staged)
set_tests_properties(test_shipping PROPERTIES FIXTURES_REQUIRED staged)
target_compile_definitions(test_shipping PRIVATE VERSION="${PROJECT_VERSION}"
  BINDIR="${CMAKE_INSTALL_BINDIR}" LIBDIR="${CMAKE_INSTALL_LIBDIR}" CMAKE="${CMAKE_COMMAND}"
  IS_STATIC=$<TARGET_EXISTS:dynamic_launcher>)

foreach(file completions/openshim.bash scripts/check-includes.sh)
  configure_file(${PROJECT_SOURCE_DIR}/${file} fixtures/${file} COPYONLY)
endforeach()
configure_file(${PROJECT_SOURCE_DIR}/completions/openshim.zsh fixtures/completions/_openshim COPYONLY)
