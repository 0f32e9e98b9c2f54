idf_component_register(SRCS "${COMPONENT_DIR}/esp-idf/port.c" INCLUDE_DIRS "${COMPONENT_DIR}/csrc"
  PRIV_REQUIRES esp_partition vfs WHOLE_ARCHIVE)

idf_build_get_property(littlefs BUILD_COMPONENTS)
list(FILTER littlefs INCLUDE REGEX "^(joltwallet__|esp_)?littlefs$")
list(LENGTH littlefs count)
if(NOT count EQUAL 1)
  message(FATAL_ERROR "eccbd needs one component joltwallet/littlefs, and the build has ${count}.")
endif()
idf_component_get_property(littlefs_dir ${littlefs} COMPONENT_DIR)
target_include_directories(${COMPONENT_LIB}
  PUBLIC "${littlefs_dir}/src/littlefs" PRIVATE "${littlefs_dir}/src")
target_compile_definitions(${COMPONENT_LIB} PRIVATE LFS_CONFIG=lfs_config.h ECCBD_WRAP_PORT)

set(CONFIG_ECCBD_COUNT ${CONFIG_LITTLEFS_MAX_PARTITIONS})
eccbd_add_port(${COMPONENT_LIB} PRIVATE lfs -DECCBD_CHIP=${IDF_TARGET})
target_link_libraries(${COMPONENT_LIB} PUBLIC idf::${littlefs} "${ECCBD_ARCHIVE}" ${ECCBD_LINK_FLAGS})
