# Gives the target eccbd::eccbd to link, and two for the wrapper. docs/firmware.md is the manual.

# ESP-IDF reads this file when a bundle is one of its components.
if("${COMPONENT_DIR}" STREQUAL "${CMAKE_CURRENT_LIST_DIR}")
  include("${COMPONENT_DIR}/esp-idf/component.cmake")
  return()
endif()

cmake_minimum_required(VERSION 3.20)
project(eccbd LANGUAGES C)
include(cmake/functions.cmake)

set(ECCBD_TARGET "" CACHE STRING "Rust's name for the target, such as thumbv7em-none-eabihf")
set(ECCBD_SHIMS "eccbd;eccbd_mount;eccbd_migrate;eccbd_nand;eccbd_scrub;ramcrc32bd;ramrsbd" CACHE STRING
  "The files of csrc/, without .c, to compile as part of whatever links eccbd")

# A wrong guess would link, and then fault on an instruction that the core lacks.
set(triple "${ECCBD_TARGET}")
if(NOT triple AND CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "Set ECCBD_TARGET to Rust's name for the target. docs/firmware.md lists them.")
elseif(NOT triple)
  set(triple host)
endif()

if(EXISTS "${PROJECT_SOURCE_DIR}/Cargo.toml")
  set(archive "${PROJECT_BINARY_DIR}/libeccbd.a")
  find_program(ECCBD_SHELL sh REQUIRED)
  # It runs on every build, because Cargo knows what is out of date.
  add_custom_target(eccbd_archive
    COMMAND "${CMAKE_COMMAND}" -E env "AR=${CMAKE_AR}" "OBJCOPY=${CMAKE_OBJCOPY}"
      "CARGO_TARGET_DIR=${PROJECT_BINARY_DIR}/cargo"
      "${ECCBD_SHELL}" "${PROJECT_SOURCE_DIR}/scripts/build-lib" "${triple}" "${archive}"
    BYPRODUCTS "${archive}"
    VERBATIM)
else()
  eccbd_bundled_archive(archive "${triple}")
  add_custom_target(eccbd_archive)
endif()

add_library(eccbd_library INTERFACE)
add_dependencies(eccbd_library eccbd_archive)
target_include_directories(eccbd_library INTERFACE csrc)
target_link_libraries(eccbd_library INTERFACE "${archive}")

add_library(eccbd INTERFACE)
add_library(eccbd::eccbd ALIAS eccbd)
target_link_libraries(eccbd INTERFACE eccbd_library)

# The layout of lfs_config depends on littlefs's flags, so the shims must get the user's own.
foreach(shim IN LISTS ECCBD_SHIMS)
  target_sources(eccbd INTERFACE "${PROJECT_SOURCE_DIR}/csrc/${shim}.c")
endforeach()

# eccbd::wrap puts the mount under littlefs's own calls, and eccbd::wrap_scrub adds the scrub.
# docs/wrapper.md is their manual.
set(ECCBD_LFS_PREFIX lfs CACHE STRING "What littlefs's names start with: lfs or lfs2")

function(eccbd_add_wrapper name base shims calls)
  add_library(eccbd_${name} INTERFACE)
  add_library(eccbd::${name} ALIAS eccbd_${name})
  target_link_libraries(eccbd_${name} INTERFACE ${base})
  foreach(shim IN LISTS shims)
    target_sources(eccbd_${name} INTERFACE "${PROJECT_SOURCE_DIR}/csrc/${shim}.c")
  endforeach()
  foreach(call IN LISTS calls)
    target_link_options(eccbd_${name} INTERFACE "LINKER:--wrap=${ECCBD_LFS_PREFIX}_${call}")
  endforeach()
endfunction()

eccbd_add_wrapper(wrap eccbd_library "eccbd_migrate;eccbd_mount;eccbd_wrap" "mount;format;unmount")
eccbd_add_wrapper(wrap_scrub eccbd_wrap "eccbd_scrub;eccbd_wrap_scrub" stat)
if(ECCBD_LFS_PREFIX STREQUAL lfs2)
  target_compile_definitions(eccbd_library INTERFACE ECCBD_LFS2)
endif()
