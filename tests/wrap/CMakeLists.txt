cmake_minimum_required(VERSION 3.20)
project(wrapped LANGUAGES C)

add_subdirectory("${ECCBD_DIR}" eccbd)

add_library(littlefs STATIC "${LITTLEFS_DIR}/lfs.c" "${LITTLEFS_DIR}/lfs_util.c")
target_include_directories(littlefs PUBLIC "${LITTLEFS_DIR}")

add_executable(wrapped firmware.c)
target_link_libraries(wrapped PRIVATE littlefs eccbd::wrap)

add_executable(scrubbed firmware.c)
target_compile_definitions(scrubbed PRIVATE SCRUBS)
target_link_libraries(scrubbed PRIVATE littlefs eccbd::eccbd eccbd::wrap_scrub)
