# Does what the ports for Zephyr and ESP-IDF do, with other options than the default ones.

cmake_minimum_required(VERSION 3.20)
project(port LANGUAGES C)

include("${ECCBD_DIR}/port.cmake")
set(CONFIG_ECCBD_CODE eccbd_rs_8)
set(CONFIG_ECCBD_CODE_SIZE 128)
set(CONFIG_ECCBD_SCRUB y)
set(CONFIG_ECCBD_MIRROR y)
set(CONFIG_ECCBD_HOOK application_hook)

file(GLOB sources "${ECCBD_DIR}/vendor/littlefs/lfs*.c")
add_executable(port port.c ${sources})
target_include_directories(port PRIVATE "${ECCBD_DIR}/csrc" "${ECCBD_DIR}/vendor/littlefs")
target_compile_definitions(port PRIVATE ECCBD_WRAP_PORT LFS_NO_DEBUG)
target_compile_options(port PRIVATE -Wall -Wextra -Werror)
eccbd_add_port(port PRIVATE lfs)
target_link_libraries(port PRIVATE "${ECCBD_ARCHIVE}" ${ECCBD_LINK_FLAGS})

string(REPEAT x 300 contents)
file(WRITE "${PROJECT_BINARY_DIR}/files/a" "${contents}")
eccbd_pack_as_configured(image "${PROJECT_BINARY_DIR}/files" "${PROJECT_BINARY_DIR}/flash.img"
  0x20000 4096 16 256)
