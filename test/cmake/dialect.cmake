# The user that the tests run as may be unable to read the checkout.
configure_file(${PROJECT_SOURCE_DIR}/include/openshim/fcntl.h dialect-include/openshim/fcntl.h
               COPYONLY)
