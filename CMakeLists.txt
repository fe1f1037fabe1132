# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-spatialmod VERSION 0.3.0 LANGUAGES C
        DESCRIPTION "Space shift keying and spatial modulation for GNU Radio")

option(SPATIALMOD_CORE_ONLY "Build the C core alone, which needs no GNU Radio" OFF)
option(SPATIALMOD_TESTS "Build the C tests (needs cmocka) and the benchmarks" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)

include(GNUInstallDirs)
include(cmake/unify.cmake)
enable_testing()

if(SKBUILD) # a wheel: the package spatialmod, with the core linked into it
    enable_language(CXX)
    add_subdirectory(lib/core EXCLUDE_FROM_ALL)
    add_subdirectory(python)
    return()
endif()

if(NOT SPATIALMOD_CORE_ONLY)
    enable_language(CXX)
    find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital trellis fec)
endif()

add_subdirectory(lib)
if(NOT SPATIALMOD_CORE_ONLY)
    add_subdirectory(python)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    install(DIRECTORY examples/ USE_SOURCE_PERMISSIONS
            DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/spatialmod)
endif()
include(cmake/packaging.cmake)
