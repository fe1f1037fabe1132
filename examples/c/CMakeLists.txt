# SPDX-License-Identifier: GPL-3.0-or-later
# A project of its own, which uses an installed gr-spatialmod.
cmake_minimum_required(VERSION 3.18)
project(spatialmod-examples C CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(spatialmod REQUIRED COMPONENTS blocks)

add_executable(detect detect.c)
target_link_libraries(detect spatialmod::core)

add_executable(flowgraph flowgraph.cc)
target_link_libraries(flowgraph spatialmod::blocks gnuradio::gnuradio-blocks)
