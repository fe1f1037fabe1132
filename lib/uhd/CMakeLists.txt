# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(spatialmod-virtual-usrp SHARED ${sources})
target_include_directories(spatialmod-virtual-usrp PRIVATE ../blocks)
target_link_libraries(spatialmod-virtual-usrp PRIVATE spatialmod PkgConfig::uhd)
# UHD loads every file in its module folder, so the library stands alone in one.
set_target_properties(spatialmod-virtual-usrp PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/uhd INSTALL_RPATH "$ORIGIN/../..")
install(TARGETS spatialmod-virtual-usrp DESTINATION ${CMAKE_INSTALL_LIBDIR}/uhd/modules)
