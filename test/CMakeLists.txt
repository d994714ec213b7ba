find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

# Fixtures are copied, because the user that the tests run as may be unable to read the checkout.
file(GLOB_RECURSE fixtures CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fixtures/*)
foreach(fixture IN LISTS fixtures)
  configure_file(${fixture} ${fixture} COPYONLY)
endforeach()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(test_support PUBLIC BUILD_DIR="${PROJECT_BINARY_DIR}")
target_compile_options(test_support PUBLIC -Wall -Wextra -O1)
target_link_libraries(test_support PUBLIC PkgConfig::CHECK)

# programs/NAME.c is a program to run under openshim. It is built as NAME and NAME-static.
file(GLOB programs CONFIGURE_DEPENDS programs/*.c)
foreach(source IN LISTS programs)
  get_filename_component(name ${source} NAME_WE)
  add_library(objects_${name} OBJECT ${source})
  target_include_directories(objects_${name} PRIVATE . ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(objects_${name} PRIVATE -O0 -g -Wall -U_FORTIFY_SOURCE -UNDEBUG)
  foreach(output ${name} ${name}-static)
    add_executable(program_${output} $<TARGET_OBJECTS:objects_${name}>)
    target_link_libraries(program_${output} Threads::Threads)
    set_target_properties(program_${output} PROPERTIES
      OUTPUT_NAME ${output} RUNTIME_OUTPUT_DIRECTORY programs)
  endforeach()
  target_link_options(program_${name}-static PRIVATE -static)
endforeach()

function(add_suite name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} test_support ${ARGN})
  add_dependencies(${name} openshim_launcher)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 480)
endfunction()

# suites/NAME.c tests the real library and launcher, in real processes.
file(GLOB suites CONFIGURE_DEPENDS suites/*.c)
foreach(source IN LISTS suites)
  get_filename_component(name ${source} NAME_WE)
  add_suite(test_${name} ${source})
endforeach()

# unit/NAME.c calls the core directly, under ASan and UBSan.
set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
add_library(sanitized_core STATIC ${OPENSHIM_CORE_SOURCES})
set_target_properties(sanitized_core PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(sanitized_core PUBLIC openshim_settings)
target_compile_options(sanitized_core PUBLIC ${sanitize} -O1 -Wno-error)
target_link_options(sanitized_core PUBLIC ${sanitize})
file(GLOB units CONFIGURE_DEPENDS unit/*.c)
foreach(source IN LISTS units)
  get_filename_component(name ${source} NAME_WE)
  add_suite(unit_${name} ${source} sanitized_core)
endforeach()

# Tests that need targets of their own.
file(GLOB extras CONFIGURE_DEPENDS cmake/*.cmake)
foreach(extra IN LISTS extras)
  include(${extra})
endforeach()
