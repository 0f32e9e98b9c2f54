# Gives one target, eccbd::eccbd, to link. docs/firmware.md is the manual.

cmake_minimum_required(VERSION 3.20)
project(eccbd LANGUAGES C)

set(ECCBD_TARGET "" CACHE STRING "Rust's name for the target, such as thumbv7em-none-eabihf")
set(ECCBD_SHIMS "eccbd;eccbd_mount;eccbd_scrub;ramcrc32bd;ramrsbd" CACHE STRING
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
  # This is a bundle from `make dist`.
  set(archive "${PROJECT_SOURCE_DIR}/lib/${triple}/libeccbd.a")
  if(NOT EXISTS "${archive}")
    file(GLOB bundled RELATIVE "${PROJECT_SOURCE_DIR}/lib" "${PROJECT_SOURCE_DIR}/lib/*")
    list(JOIN bundled ", " bundled)
    message(FATAL_ERROR "This bundle has no archive for ${triple}. Set ECCBD_TARGET to one of: ${bundled}")
  endif()
  add_custom_target(eccbd_archive)
endif()

add_library(eccbd INTERFACE)
add_library(eccbd::eccbd ALIAS eccbd)
add_dependencies(eccbd eccbd_archive)
target_include_directories(eccbd INTERFACE csrc)
target_link_libraries(eccbd INTERFACE "${archive}")

# The layout of lfs_config depends on littlefs's flags, so the shims must get the user's own.
foreach(shim IN LISTS ECCBD_SHIMS)
  target_sources(eccbd INTERFACE "${PROJECT_SOURCE_DIR}/csrc/${shim}.c")
endforeach()
