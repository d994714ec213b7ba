# Makes what test/suites/shipping.c examines, in BUILD_DIR/test/staged: an installation, a .deb if
# the tools for one are here, and a build that is configured as a packager's would be.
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

run(${CMAKE_COMMAND} -S ${SOURCE_DIR} -B ${staged}/untested -DBUILD_TESTING=OFF
  "-DCMAKE_C_FLAGS=-D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 -D_FORTIFY_SOURCE=2"
  -G "Unix Makefiles")
# Such flags must not rename the functions that the library defines.
run(make -C ${staged}/untested/src preload/open.c.o)
