# A native build that gets eccbd through FetchContent.

cmake_minimum_required(VERSION 3.20)
project(fetched LANGUAGES C)

get_filename_component(top "${PROJECT_SOURCE_DIR}/../../.." ABSOLUTE)
set(ECCBD_SHIMS ramcrc32bd CACHE STRING "")

include(FetchContent)
FetchContent_Declare(eccbd SOURCE_DIR "${top}")
FetchContent_MakeAvailable(eccbd)

add_executable(app "${top}/examples/c/ramcrc32bd.c"
  "${LITTLEFS_DIR}/lfs.c" "${LITTLEFS_DIR}/lfs_util.c")
target_include_directories(app PRIVATE "${LITTLEFS_DIR}")
target_compile_definitions(app PRIVATE LFS_NO_DEBUG)
target_link_libraries(app PRIVATE eccbd::eccbd)

add_custom_target(run COMMAND app)
