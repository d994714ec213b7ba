set(core_folders base config run dialect check report fault fdtable namespace overlay calls)
list(TRANSFORM core_folders APPEND /*.c OUTPUT_VARIABLE core_patterns)
file(GLOB core_sources CONFIGURE_DEPENDS ${core_patterns})
file(GLOB preload_sources CONFIGURE_DEPENDS preload/*.c)
set(OPENSHIM_CORE_SOURCES ${core_sources} PARENT_SCOPE)

add_library(openshim_settings INTERFACE)
target_include_directories(openshim_settings INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(openshim_settings INTERFACE OPENSHIM_VERSION="${PROJECT_VERSION}")
# Callers do pass NULL where glibc's headers promise otherwise, and must get EFAULT.
target_compile_options(openshim_settings INTERFACE
  -fvisibility=hidden -ftls-model=initial-exec -fno-delete-null-pointer-checks -fno-plt
  -fasynchronous-unwind-tables -ffunction-sections -fdata-sections -U_FORTIFY_SOURCE
  -Wall -Wextra -Wshadow -Wformat=2 -Wundef -Wvla -Wwrite-strings -Wstrict-prototypes
  -Wmissing-prototypes -Wpointer-arith $<$<BOOL:${OPENSHIM_WERROR}>:-Werror>)

add_library(openshim_core STATIC ${core_sources})
set_target_properties(openshim_core PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(openshim_core PUBLIC openshim_settings)
# The core runs on its callers' stacks, which can be as small as 8 KiB.
target_compile_options(openshim_core PRIVATE -Wframe-larger-than=1536)

add_library(openshim SHARED ${preload_sources})
set_target_properties(openshim PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(openshim PRIVATE openshim_core)
# The compiler makes calls of these after link-time optimisation would have dropped them.
set_source_files_properties(preload/strings.c PROPERTIES COMPILE_OPTIONS "-ffreestanding;-fno-lto")
# Lazy binding would save the vector registers on a small stack; hence -z now.
# As in libc, a program that defines its own close() does not get the calls made inside popen().
target_link_options(openshim PRIVATE LINKER:-z,now,-z,defs,-z,nodelete,-z,start-stop-visibility=hidden,--gc-sections
  LINKER:-Bsymbolic-functions,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload/versions.map)

# Every process pays for each mapping of the library, and for each page that it touches. So the
# small variables are sorted onto one page, away from the tables, and the relocations are packed.
target_link_options(openshim PRIVATE -nostartfiles LINKER:--sort-section=alignment,-z,noseparate-code)
include(CheckCSourceCompiles)
set(CMAKE_REQUIRED_LINK_OPTIONS LINKER:--fatal-warnings,-z,pack-relative-relocs)
check_c_source_compiles([[
  #include <features.h>
  _Static_assert(__GLIBC_PREREQ(2, 36), "the loader cannot unpack them");
  int main(void) { return 0; }]] OPENSHIM_PACKS_RELOCATIONS)
if(OPENSHIM_PACKS_RELOCATIONS)
  target_link_options(openshim_settings INTERFACE LINKER:-z,pack-relative-relocs)
endif()

if(OPENSHIM_LAUNCHER)
  include(launcher.cmake)
endif()
