configure_file(${PROJECT_SOURCE_DIR}/examples/static-sandbox/run.sh
  fixtures/examples/static-sandbox/run.sh COPYONLY)
