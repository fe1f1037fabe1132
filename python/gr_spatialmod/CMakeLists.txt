# SPDX-License-Identifier: GPL-3.0-or-later
# Blocks derive from GNU Radio's Python types, which only a matching pybind11 can see.
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
if(GNURADIO_CONFIG_INFO)
    execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
                    OUTPUT_VARIABLE gnuradio_pybind ERROR_QUIET)
    string(REGEX MATCH "^[0-9]+\\.[0-9]+" gnuradio_pybind "${gnuradio_pybind}")
    if(gnuradio_pybind AND NOT pybind11_VERSION MATCHES "^${gnuradio_pybind}\\.")
        message(FATAL_ERROR "Found pybind11 ${pybind11_VERSION}, but GNU Radio was built with "
                            "${gnuradio_pybind}. Set pybind11_DIR to that version.")
    endif()
endif()

add_package(python-blocks gnuradio/spatialmod)
target_link_libraries(python-blocks PRIVATE gnuradio-spatialmod gnuradio::gnuradio-fec)
if(TARGET spatialmod-virtual-usrp) # importing the package loads it, but does not need it
    target_compile_definitions(python-blocks PRIVATE
        SPATIALMOD_VIRTUAL_USRP="$<TARGET_FILE_NAME:spatialmod-virtual-usrp>")
    target_link_libraries(python-blocks PRIVATE ${CMAKE_DL_LIBS})
    set_target_properties(python-blocks PROPERTIES BUILD_RPATH ${stage}/uhd)
endif()

# help() of a block begins with its help in GRC.
file(GLOB definitions CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/grc/spatialmod_*.block.yml)
set(block_help ${stage}/python/gnuradio/spatialmod/_block_help.json)
add_custom_command(
    OUTPUT ${block_help} DEPENDS ${PROJECT_SOURCE_DIR}/cmake/block_help.py ${definitions}
    COMMAND ${PYTHON_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/block_help.py ${block_help} ${definitions})
add_custom_target(block-help ALL DEPENDS ${block_help})
install(FILES ${block_help} DESTINATION ${python_dir}/gnuradio/spatialmod)
