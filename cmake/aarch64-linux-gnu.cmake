# A toolchain file for Debian's cross-compiler: cmake --toolchain cmake/aarch64-linux-gnu.cmake
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
# Only the launcher needs it, to compile its filter.
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64)
