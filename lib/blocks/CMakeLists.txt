# SPDX-License-Identifier: GPL-3.0-or-later
unify(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(gnuradio-spatialmod SHARED ${sources})
target_link_libraries(gnuradio-spatialmod PUBLIC spatialmod gnuradio::gnuradio-runtime
                      PRIVATE gnuradio::gnuradio-fec)
set_target_properties(gnuradio-spatialmod PROPERTIES
    EXPORT_NAME blocks
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
    INSTALL_RPATH "$ORIGIN")

install(TARGETS gnuradio-spatialmod EXPORT blocks)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio TYPE INCLUDE)
