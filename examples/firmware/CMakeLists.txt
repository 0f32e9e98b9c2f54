# cmake -B build --toolchain board/cortex-m4f.cmake && cmake --build build --target run

cmake_minimum_required(VERSION 3.21)
project(firmware LANGUAGES C)

set(ECCBD_DIR "${PROJECT_SOURCE_DIR}/../.." CACHE PATH "eccbd's sources, or a bundle")
set(LITTLEFS_DIR "${PROJECT_SOURCE_DIR}/../../vendor/littlefs" CACHE PATH "littlefs's sources")

add_executable(firmware main.c flash.c board/cortex-m.c
  "${LITTLEFS_DIR}/lfs.c" "${LITTLEFS_DIR}/lfs_util.c")
target_include_directories(firmware PRIVATE "${LITTLEFS_DIR}")
target_compile_definitions(firmware PRIVATE LFS_NO_MALLOC LFS_NO_DEBUG LFS_NO_ERROR)
target_compile_options(firmware PRIVATE -Os -Wall -Wextra -Werror)
target_link_options(firmware PRIVATE "-T${PROJECT_SOURCE_DIR}/board/cortex-m.ld")

add_subdirectory("${ECCBD_DIR}" eccbd)
target_link_libraries(firmware PRIVATE eccbd::eccbd)

add_custom_target(run
  COMMAND qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -nic none
    -semihosting-config enable=on,target=native -kernel $<TARGET_FILE:firmware>
  VERBATIM)
