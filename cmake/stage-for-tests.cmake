# Makes what test/suites/shipping.c examines, in BUILD_DIR/test/staged: an installation, a .deb if
# the tools for one are here, and a build that is configured without the tests.
set(staged ${BUILD_DIR}/test/staged)
file(REMOVE_RECURSE ${staged})

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# The manifest may be the only record of a real installation.
set(manifest ${BUILD_DIR}/install_manifest.txt)
set(installed "")
if(EXISTS ${manifest})
  file(READ ${manifest} installed)
  file(REMOVE ${manifest})
endif()

set(ENV{DESTDIR} ${staged})
run(${CMAKE_COMMAND} --install ${BUILD_DIR} --prefix /prefix)
unset(ENV{DESTDIR})

find_program(shlibdeps dpkg-shlibdeps)
find_program(file_command file)
if(shlibdeps AND file_command)
  get_filename_component(tools ${CMAKE_COMMAND} DIRECTORY)
  run(${tools}/cpack --config ${BUILD_DIR}/CPackConfig.cmake -B ${staged}/package)
endif()
file(WRITE ${manifest} "${installed}")

run(${CMAKE_COMMAND} -S ${SOURCE_DIR} -B ${staged}/untested -DBUILD_TESTING=OFF)
