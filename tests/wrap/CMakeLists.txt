cmake_minimum_required(VERSION 3.20)
project(wrapped LANGUAGES C)

add_subdirectory("${ECCBD_DIR}" eccbd)

file(GLOB sources "${LITTLEFS_DIR}/lfs*.c")
add_library(littlefs STATIC ${sources})
target_include_directories(littlefs PUBLIC "${LITTLEFS_DIR}" ../c)
set(FIRMWARE firmware.c CACHE STRING "")

add_executable(wrapped "${FIRMWARE}")
target_link_libraries(wrapped PRIVATE littlefs eccbd::wrap)

add_executable(scrubbed "${FIRMWARE}")
target_compile_definitions(scrubbed PRIVATE SCRUBS ECCBD_WRAP_MIGRATE)
target_link_libraries(scrubbed PRIVATE littlefs eccbd::eccbd eccbd::wrap_scrub)
