if(NOT CONFIG_ECCBD)
  return()
endif()
include(../port.cmake)

zephyr_include_directories(../csrc)
zephyr_library_named(eccbd)
zephyr_library_sources(port.c)
zephyr_library_compile_definitions(ECCBD_WRAP_PORT)
zephyr_library_link_libraries(LITTLEFS)
eccbd_add_port(eccbd PRIVATE lfs ${TOOLCHAIN_C_FLAGS} -DECCBD_CHIP=${CONFIG_SOC})
zephyr_library_import(eccbd_archive "${ECCBD_ARCHIVE}")
zephyr_link_libraries(${ECCBD_LINK_FLAGS} -Wl,--wrap=fs_mount -Wl,--wrap=fs_mkfs)

# eccbd_create_partition_image(<node label> <folder> [ERASE_SIZE <bytes>])
function(eccbd_create_partition_image label folder)
  cmake_parse_arguments(arg "" ERASE_SIZE "" ${ARGN})
  execute_process(
    COMMAND "${CMAKE_COMMAND}" -E env "PYTHONPATH=${ZEPHYR_BASE}/scripts/dts/python-devicetree/src"
      "${PYTHON_EXECUTABLE}" "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/partition.py" "${EDT_PICKLE}" ${label}
      ${CONFIG_FS_LITTLEFS_READ_SIZE} ${CONFIG_FS_LITTLEFS_PROG_SIZE} ${arg_ERASE_SIZE}
    OUTPUT_VARIABLE sizes OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  eccbd_pack_as_configured(eccbd_${label}_bin "${folder}" "${ZEPHYR_BINARY_DIR}/${label}.bin" ${sizes})
endfunction()
