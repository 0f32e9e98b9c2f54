# What CMakeLists.txt and the ports share. docs/install.md is the manual.

# Sets `out` to the archive that this bundle has for `triple`.
function(eccbd_bundled_archive out triple)
  get_filename_component(lib "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../lib" ABSOLUTE)
  if(NOT EXISTS "${lib}/${triple}/libeccbd.a")
    file(GLOB bundled RELATIVE "${lib}" "${lib}/*")
    list(JOIN bundled ", " bundled)
    set(advice "Set ECCBD_TARGET to one of those, or run `make dist DIST_TARGETS=${triple}`.")
    if(triple MATCHES "^xtensa")
      set(advice "Only Espressif's Rust builds for Xtensa: install it with espup, and run `make dist`.")
    endif()
    message(FATAL_ERROR "This bundle of eccbd has no archive for ${triple}, only for ${bundled}. ${advice}")
  endif()
  set(${out} "${lib}/${triple}/libeccbd.a" PARENT_SCOPE)
endfunction()

# eccbd_pack(<target> <folder> <image> <option of `eccbd pack`>...)
# It runs on every build, because CMake can't watch a folder.
function(eccbd_pack target folder image)
  find_program(ECCBD_COMMAND eccbd HINTS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../bin"
    NO_CMAKE_FIND_ROOT_PATH REQUIRED)
  get_filename_component(folder "${folder}" ABSOLUTE)
  add_custom_target(${target} ALL
    COMMAND "${ECCBD_COMMAND}" pack "${folder}" --force -o "${image}" ${ARGN}
    BYPRODUCTS "${image}"
    VERBATIM)
endfunction()
