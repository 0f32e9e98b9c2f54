# What the ports that build with CMake share. Zephyr and ESP-IDF have Kconfig.options as variables.

cmake_minimum_required(VERSION 3.20)
include("${CMAKE_CURRENT_LIST_DIR}/cmake/functions.cmake")

# Compiles the wrapper as part of `target`, for the core that the remaining arguments and
# CMAKE_C_FLAGS select. Sets ECCBD_ARCHIVE and ECCBD_LINK_FLAGS, which each stack takes its own way.
function(eccbd_add_port target scope prefix)
  set(top "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
  if(NOT ECCBD_TARGET)
    separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS}")
    execute_process(COMMAND "${CMAKE_C_COMPILER}" ${flags} ${ARGN} -E -P "${top}/target.h"
      OUTPUT_VARIABLE ECCBD_TARGET COMMAND_ERROR_IS_FATAL ANY)
    string(REGEX REPLACE "[ \r\n]" "" ECCBD_TARGET "${ECCBD_TARGET}")
  endif()
  eccbd_bundled_archive(archive "${ECCBD_TARGET}")

  set(shims migrate mount wrap)
  set(flags mount format unmount)
  if(CONFIG_ECCBD_SCRUB)
    list(APPEND shims scrub wrap_scrub)
    list(APPEND flags stat)
  endif()
  list(TRANSFORM shims REPLACE ".+" "${top}/csrc/eccbd_\\0.c")
  list(TRANSFORM flags PREPEND "-Wl,--wrap=${prefix}_")
  target_sources(${target} ${scope} ${shims})

  foreach(name CODE CODE_SIZE COUNT BUFFER_SIZE MIGRATE MIRROR HOOK SCRUB_HOOK)
    if(CONFIG_ECCBD_${name})
      target_compile_definitions(${target} ${scope} "ECCBD_WRAP_${name}=${CONFIG_ECCBD_${name}}")
    endif()
  endforeach()
  # The application's library may come before ours on the linker's line.
  foreach(hook ${CONFIG_ECCBD_HOOK} ${CONFIG_ECCBD_SCRUB_HOOK})
    list(APPEND flags "-Wl,--undefined=${hook}")
  endforeach()
  set(ECCBD_ARCHIVE "${archive}" PARENT_SCOPE)
  set(ECCBD_LINK_FLAGS ${flags} PARENT_SCOPE)
endfunction()

# Packs with the code of the Kconfig options, in the units that the mount will choose.
function(eccbd_pack_as_configured target folder image size erase_size read_size prog_size)
  string(REGEX REPLACE "^eccbd_(.+)_(.+)" "\\1-\\2" code "${CONFIG_ECCBD_CODE}")
  if(read_size GREATER prog_size)
    set(prog_size ${read_size})
  endif()
  if(CONFIG_ECCBD_MIRROR)
    list(APPEND ARGN --mirror)
  endif()
  eccbd_pack(${target} "${folder}" "${image}" --size ${size} --erase-size ${erase_size}
    --prog-size ${prog_size} --code ${code} --codeword ${CONFIG_ECCBD_CODE_SIZE} ${ARGN})
endfunction()
