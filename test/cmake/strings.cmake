# The library's string functions under other names, so that a test can hold them against libc's.
add_library(own_strings OBJECT ${PROJECT_SOURCE_DIR}/src/preload/strings.c)
set_target_properties(own_strings PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(own_strings PRIVATE openshim_settings)
target_compile_options(own_strings PRIVATE -ffreestanding)
foreach(name memcpy mempcpy memmove memset memcmp bcmp memchr memrchr strnlen strlen stpcpy strncmp
             strcmp strchrnul strchr strrchr strspn strcspn strpbrk strsep strstr)
  target_compile_definitions(own_strings PRIVATE ${name}=own_${name})
endforeach()
target_link_libraries(test_own_strings own_strings)
