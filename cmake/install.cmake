# Nothing that is installed names its prefix, so `cmake --install --prefix` may choose any, and
# the installed tree may be moved.
include(CMakePackageConfigHelpers)

install(TARGETS openshim EXPORT openshim INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/openshim TYPE INCLUDE FILES_MATCHING PATTERN "*.h")

if(OPENSHIM_LAUNCHER)
  set_target_properties(openshim_launcher PROPERTIES EXPORT_NAME launcher)
  install(TARGETS openshim_launcher EXPORT openshim)
  if(TARGET dynamic_launcher)
    install(TARGETS dynamic_launcher DESTINATION ${CMAKE_INSTALL_LIBDIR}/${OPENSHIM_DYNAMIC_FOLDER})
  endif()
  install(FILES completions/openshim.bash RENAME openshim
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  install(FILES completions/openshim.zsh RENAME _openshim
          DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions)
endif()

foreach(section 1 3 7)
  file(GLOB pages CONFIGURE_DEPENDS man/*.${section})
  install(FILES ${pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()

# A link for each name that a page covers, so that `man openshim_apply` finds it.
function(install_manual_alias name page section)
  set(link ${PROJECT_BINARY_DIR}/man-aliases/${name}.${section})
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/man-aliases)
  file(CREATE_LINK ${page}.${section} ${link} SYMBOLIC)
  install(FILES ${link} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endfunction()
foreach(command run resolve explain doctor)
  install_manual_alias(openshim-${command} openshim 1)
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS man/openshim.3)
file(STRINGS man/openshim.3 names REGEX "^\\.Nm openshim_")
string(REGEX MATCHALL "openshim_[a-z_]+" functions "${names}")
foreach(name IN LISTS functions)
  install_manual_alias(${name} openshim 3)
endforeach()

install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)
# demo.sh builds the checkout, so it is of no use here.
install(DIRECTORY examples TYPE DOC PATTERN demo.sh EXCLUDE PATTERN ".*" EXCLUDE
        PATTERN __pycache__ EXCLUDE
        PATTERN "*.sh" PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
                                   GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/openshim)
install(EXPORT openshim NAMESPACE openshim:: FILE openshim-config.cmake DESTINATION ${package_dir})
write_basic_package_version_file(openshim-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/openshim-config-version.cmake DESTINATION ${package_dir})

# pc_prefix leads from the .pc file to the prefix, and the others from there.
file(RELATIVE_PATH pc_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pc_prefix ${pc_prefix})
foreach(dir BINDIR LIBDIR INCLUDEDIR)
  file(RELATIVE_PATH pc_${dir} ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_${dir}})
endforeach()
configure_file(cmake/openshim.pc.in openshim.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/openshim.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
