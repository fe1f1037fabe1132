# SPDX-License-Identifier: GPL-3.0-or-later
# The packages spatialmod and gnuradio.spatialmod. A wheel has the first alone.
if(SKBUILD)
    find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
    set(python_dir .)
    set(build "${PROJECT_VERSION} wheel")
else()
    # PYTHON_EXECUTABLE is GNU Radio's own interpreter, which its CMake package names. The script
    # says where it looks under the prefix, or else the usual place.
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/python_dir.py ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(build ${PROJECT_VERSION})
endif()
find_package(pybind11 REQUIRED)
set(stage ${PROJECT_BINARY_DIR}/stage)

# conda-forge's GNU Radio changes the name under which pybind11 shares types between modules.
find_file(GR_PYBIND_CMAKE GrPybind.cmake HINTS ${Gnuradio_DIR} NO_DEFAULT_PATH)
if(GR_PYBIND_CMAKE)
    file(READ ${GR_PYBIND_CMAKE} text)
    string(REGEX MATCHALL "PYBIND11_(COMPILER_TYPE|STDLIB|BUILD_ABI)=\"[^\"]*\"" abi_names "${text}")
    add_compile_definitions(${abi_names})
endif()

# Builds the current folder as the package at `path`, with the compiled module _native from its
# bindings and any further sources. The build tree holds the package too, as links to its sources.
function(add_package target path)
    set(staged ${stage}/python/${path})
    file(MAKE_DIRECTORY ${staged})
    file(GLOB stale ${staged}/*)
    foreach(entry ${stale})
        if(IS_SYMLINK ${entry})
            file(REMOVE ${entry})
        endif()
    endforeach()
    file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} _*)
    list(REMOVE_ITEM entries __pycache__)
    foreach(entry ${entries} py.typed)
        file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
    endforeach()

    unify(sources bindings)
    pybind11_add_module(${target} NO_EXTRAS ${sources} ${ARGN})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/lib/blocks
                               ${PROJECT_SOURCE_DIR}/python/spatialmod/bindings)
    target_compile_definitions(${target} PRIVATE
        SPATIALMOD_VERSION="${PROJECT_VERSION}" SPATIALMOD_BUILD="${build}")
    target_compile_options(${target} PRIVATE -O1) # glue only, and slow to optimise
    set_target_properties(${target} PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY ${staged})
    if(NOT SKBUILD) # where the core is linked in
        file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_PREFIX}/${python_dir}/${path}
             ${CMAKE_INSTALL_FULL_LIBDIR})
        set_target_properties(${target} PROPERTIES
            INSTALL_RPATH "$ORIGIN/${to_libraries};$ORIGIN/${to_libraries}/uhd/modules")
    endif()

    install(TARGETS ${target} DESTINATION ${python_dir}/${path})
    install(DIRECTORY ./ DESTINATION ${python_dir}/${path} FILES_MATCHING PATTERN *.py PATTERN *.pyi
            PATTERN py.typed PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
endfunction()

add_subdirectory(spatialmod)
if(SKBUILD)
    return()
endif()
add_subdirectory(gr_spatialmod)

file(REMOVE_RECURSE ${stage}/bin)
file(MAKE_DIRECTORY ${stage}/bin)
file(CREATE_LINK ${PYTHON_EXECUTABLE} ${stage}/bin/python3 SYMBOLIC)

# The program knows where its module and its blocks are.
function(write_program bin python grc output)
    file(RELATIVE_PATH bin_to_python ${bin} ${python})
    file(RELATIVE_PATH bin_to_grc ${bin} ${grc})
    configure_file(${PROJECT_SOURCE_DIR}/apps/spatialmod.in ${output} @ONLY)
endfunction()
write_program(${stage}/bin ${stage}/python ${PROJECT_SOURCE_DIR}/grc ${stage}/bin/spatialmod)
write_program(${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX}/${python_dir}
              ${CMAKE_INSTALL_FULL_DATADIR}/gnuradio/grc/blocks program/spatialmod)

install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/program/spatialmod TYPE BIN)

configure_file(${PROJECT_SOURCE_DIR}/cmake/after_install.cmake.in after_install.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/after_install.cmake)
