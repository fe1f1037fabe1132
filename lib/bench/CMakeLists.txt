# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
set_source_files_properties(limits.cc PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
add_executable(bench ${sources} ../core/ldpc/code.c ../core/ldpc/matrices.c)
target_include_directories(bench PRIVATE ../blocks ../core)
target_link_libraries(bench PRIVATE gnuradio-spatialmod gnuradio::gnuradio-digital
                      gnuradio::gnuradio-trellis gnuradio::gnuradio-fec Volk::volk)

# thresholds.py builds this itself. The target tells the linters how it is compiled.
add_library(thresholds OBJECT EXCLUDE_FROM_ALL thresholds.c)
target_link_libraries(thresholds PRIVATE spatialmod)
