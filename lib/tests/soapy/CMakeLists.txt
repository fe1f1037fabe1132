# SPDX-License-Identifier: GPL-3.0-or-later
pkg_check_modules(soapy IMPORTED_TARGET SoapySDR>=0.8)
if(NOT soapy_FOUND)
    message(STATUS "SoapySDR's headers were not found, so the Soapy examples will not be tested")
    return()
endif()

add_library(spatialmod-test-radio MODULE radio.cc)
target_link_libraries(spatialmod-test-radio PRIVATE PkgConfig::soapy)
# SoapySDR loads every library in a folder of SOAPY_SDR_PLUGIN_PATH.
set_target_properties(spatialmod-test-radio PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/soapy)
