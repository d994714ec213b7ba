# This suite links the library, as a user's tests would.
add_suite(test_api api/api.c openshim Threads::Threads)
target_compile_options(test_api PRIVATE -g -U_FORTIFY_SOURCE)

configure_file(${PROJECT_SOURCE_DIR}/include/openshim/openshim.h
  fixtures/api/openshim/openshim.h COPYONLY)
