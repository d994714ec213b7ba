find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(SECCOMP REQUIRED IMPORTED_TARGET libseccomp>=2.5)
pkg_check_modules(LAUNCHER REQUIRED IMPORTED_TARGET libdw jansson)
# libdw's own list of archives has decompressors for a part of it that goes unused.
pkg_check_modules(ARCHIVES REQUIRED QUIET libelf jansson)

# A cross build runs this through CMAKE_CROSSCOMPILING_EMULATOR.
add_executable(filter_compiler supervisor/compiler/main.c calls/table.c)
target_link_libraries(filter_compiler PRIVATE openshim_settings PkgConfig::SECCOMP)
add_custom_command(OUTPUT filter_programs.c COMMAND filter_compiler filter_programs.c
  DEPENDS filter_compiler)
add_library(filter_programs STATIC ${CMAKE_CURRENT_BINARY_DIR}/filter_programs.c)
target_link_libraries(filter_programs PRIVATE openshim_settings)

file(GLOB launcher_sources CONFIGURE_DEPENDS supervisor/*.c cli/*.c cli/changes/*.c cli/sweep/*.c)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
add_library(launcher_objects OBJECT ${launcher_sources})
target_compile_definitions(launcher_objects PRIVATE
  OPENSHIM_DYNAMIC_FOLDER="${OPENSHIM_DYNAMIC_FOLDER}"
  OPENSHIM_BIN_TO_LIB="${bin_to_lib}" OPENSHIM_SONAME="$<TARGET_SONAME_FILE_NAME:openshim>")
target_include_directories(launcher_objects PUBLIC ${LAUNCHER_INCLUDE_DIRS})
target_link_libraries(launcher_objects PUBLIC openshim_settings)
set_target_properties(filter_programs launcher_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)

# A short run takes a fifth longer if the launcher is linked dynamically.
set(layout ${CMAKE_CURRENT_SOURCE_DIR}/cli/linkage/static.ld)
set(static_options -static-pie -T${layout} -Wl,--sort-section=alignment,-z,noseparate-code)
set(static_libraries dw ${ARCHIVES_STATIC_LIBRARIES} supc++)

# The trial gets the flags of the real link, and has to run: a sanitizer can prevent either.
function(try_static_linkage)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  set(CMAKE_TRY_COMPILE_CONFIGURATION ${CMAKE_BUILD_TYPE})
  string(APPEND CMAKE_EXE_LINKER_FLAGS " ${CMAKE_EXE_LINKER_FLAGS_${type}}")
  set(trial ${CMAKE_CURRENT_BINARY_DIR}/static-trial)
  file(WRITE ${trial}/main.c [[
    #include "cli/linkage/static.c"
    #include <jansson.h>
    int main(void) { return !(libdw_load() && demangle("_Z1fv") && json_object()); }]])
  try_run(STATIC_TRIAL_STATUS STATIC_TRIAL_LINKS ${trial} ${trial}/main.c
    CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${CMAKE_CURRENT_SOURCE_DIR};${LAUNCHER_INCLUDE_DIRS}"
                "-DLINK_DIRECTORIES=${ARCHIVES_STATIC_LIBRARY_DIRS}"
    COMPILE_DEFINITIONS -fPIE LINK_OPTIONS ${static_options} LINK_LIBRARIES ${static_libraries}
    COMPILE_OUTPUT_VARIABLE output)
  file(WRITE ${trial}/output.txt "${output}")
  if(STATIC_TRIAL_LINKS AND STATIC_TRIAL_STATUS EQUAL 0)
    set(launcher_linkage static PARENT_SCOPE)
  else()
    message(STATUS "The launcher will be dynamic, and slower to start; see ${trial}/output.txt")
  endif()
endfunction()

function(add_launcher target linkage folder)
  add_executable(${target} cli/linkage/${linkage}.c)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME openshim RUNTIME_OUTPUT_DIRECTORY ${folder})
  target_link_libraries(${target} PRIVATE
    launcher_objects filter_programs openshim_core Threads::Threads)
  target_link_options(${target} PRIVATE LINKER:--gc-sections,--as-needed)
  if(linkage STREQUAL "static")
    target_link_directories(${target} PRIVATE ${ARCHIVES_STATIC_LIBRARY_DIRS})
    target_link_libraries(${target} PRIVATE ${static_libraries})
    target_link_options(${target} PRIVATE ${static_options})
    # With POSITION_INDEPENDENT_CODE, CMake could add a -pie that overrides -static-pie.
    target_compile_options(${target} PRIVATE -fPIE)
    set_property(TARGET ${target} PROPERTY POSITION_INDEPENDENT_CODE)
    set_target_properties(${target} PROPERTIES LINK_DEPENDS ${layout})
  else()
    target_link_libraries(${target} PRIVATE PkgConfig::LAUNCHER)
  endif()
  add_dependencies(${target} openshim)
endfunction()

set(launcher_linkage dynamic)
if(OPENSHIM_STATIC_LAUNCHER AND NOT CMAKE_CROSSCOMPILING)
  try_static_linkage()
endif()
add_launcher(openshim_launcher ${launcher_linkage} ${PROJECT_BINARY_DIR})
if(launcher_linkage STREQUAL "static")
  add_launcher(dynamic_launcher dynamic ${PROJECT_BINARY_DIR}/${OPENSHIM_DYNAMIC_FOLDER})
  add_dependencies(openshim_launcher dynamic_launcher)
endif()
