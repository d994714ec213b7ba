cmake_minimum_required(VERSION 3.18)
project(openshim VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Check, redirect and fail the open() calls of unmodified programs")

include(GNUInstallDirs)
option(BUILD_TESTING "Build the tests (needs Check)" ON)
option(OPENSHIM_LAUNCHER "Build the openshim command (needs libseccomp, libdw and Jansson)" ON)
option(OPENSHIM_WERROR "Treat compiler warnings in src/ as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE)

add_subdirectory(src)
if(BUILD_TESTING AND OPENSHIM_LAUNCHER)
  enable_testing()
  add_subdirectory(test)
endif()
