# A MicroPython user module for the ports that build with CMake.

include("${CMAKE_CURRENT_LIST_DIR}/port.cmake")

add_library(usermod_eccbd INTERFACE)
set(CONFIG_ECCBD_SCRUB y)
eccbd_add_port(usermod_eccbd INTERFACE lfs2 -DECCBD_CHIP=${IDF_TARGET})
target_include_directories(usermod_eccbd INTERFACE "${MICROPY_DIR}/lib/littlefs")
target_compile_definitions(usermod_eccbd INTERFACE ECCBD_LFS2)
target_link_libraries(usermod_eccbd INTERFACE "${ECCBD_ARCHIVE}" ${ECCBD_LINK_FLAGS})

# The expression hides our files from the scan for strings, which would lack ECCBD_LFS2.
target_link_libraries(usermod INTERFACE $<BUILD_INTERFACE:usermod_eccbd>)
