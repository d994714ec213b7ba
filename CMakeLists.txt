cmake_minimum_required(VERSION 3.22)
project(openshim VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Check, redirect and fail the open() calls of unmodified programs")

include(GNUInstallDirs)
option(BUILD_TESTING "Build the tests (needs Check)" ON)
option(OPENSHIM_LAUNCHER "Build the openshim command (needs libseccomp, libdw and Jansson)" ON)
option(OPENSHIM_STATIC_LAUNCHER "Link the command statically if possible, for a faster start"
       ${PROJECT_IS_TOP_LEVEL})
option(OPENSHIM_WERROR "Treat compiler warnings in src/ as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE)
# A packager's CFLAGS may have these. They make glibc's headers rename open() to open64() and so
# on, and the library has to define both names.
add_compile_options(-U_FILE_OFFSET_BITS -U_TIME_BITS)

# Beside the library. It holds the launcher that a static one hands over to inside another run.
set(OPENSHIM_DYNAMIC_FOLDER openshim-dynamic)

add_subdirectory(src)
add_subdirectory(bench EXCLUDE_FROM_ALL)
include(cmake/install.cmake)
include(cmake/package.cmake)
if(BUILD_TESTING AND OPENSHIM_LAUNCHER)
  enable_testing()
  add_subdirectory(test)
endif()
