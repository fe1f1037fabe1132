# SPDX-License-Identifier: GPL-3.0-or-later
find_path(CMOCKA_INCLUDE_DIR cmocka.h REQUIRED)
find_library(CMOCKA_LIBRARY cmocka REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
include_directories(SYSTEM ${CMOCKA_INCLUDE_DIR})

file(GLOB sources CONFIGURE_DEPENDS test_*.c)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE spatialmod ${CMOCKA_LIBRARY} m)
    add_test(NAME ${name} COMMAND ${name})
endforeach()

file(GLOB parts CONFIGURE_DEPENDS arq/*.c)
add_executable(test_arq ${parts})
target_link_libraries(test_arq PRIVATE spatialmod ${CMOCKA_LIBRARY} m)
add_test(NAME test_arq COMMAND test_arq)

# The tests in these folders call what the library hides, so they link its objects instead.
get_target_property(vector_paths spatialmod VECTOR_PATHS)
foreach(folder kernels codec stages)
    file(GLOB parts CONFIGURE_DEPENDS ${folder}/*.c)
    add_executable(test_${folder} ${parts} $<TARGET_OBJECTS:spatialmod>)
    target_include_directories(test_${folder} PRIVATE ../core ${PROJECT_SOURCE_DIR}/include)
    target_link_libraries(test_${folder} PRIVATE ${vector_paths} ${CMOCKA_LIBRARY}
                          $<TARGET_PROPERTY:spatialmod,LINK_LIBRARIES>)
    add_test(NAME test_${folder} COMMAND test_${folder})
endforeach()

foreach(name scheme generator receiver arq_sender arq_receiver)
    add_executable(fuzz_${name} fuzz_${name}.c)
    target_link_libraries(fuzz_${name} PRIVATE spatialmod m)
    if(CMAKE_C_FLAGS MATCHES fuzzer)
        target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    else()
        target_sources(fuzz_${name} PRIVATE replay.c)
        add_test(NAME seeds_${name} COMMAND fuzz_${name} ${CMAKE_CURRENT_SOURCE_DIR}/seeds/${name}.txt)
    endif()
endforeach()

if(NOT SPATIALMOD_CORE_ONLY)
    # The blocks with setters or timers, built again under ThreadSanitizer. GNU Radio is not, so
    # the sanitizer is told to overlook what happens inside it.
    set(watched arq_receiver arq_sender bit_demapper bit_mapper burst_receiver burst_transmitter
                fading mimo_channel radio_channel scheme)
    list(TRANSFORM watched REPLACE "(.+)" "../blocks/\\1.cc")
    add_executable(threads EXCLUDE_FROM_ALL threads.cc ${watched})
    target_compile_options(threads PRIVATE -O0 -g1 -fsanitize=thread)
    target_link_options(threads PRIVATE -fsanitize=thread)
    set_target_properties(threads PROPERTIES UNITY_BUILD ON)
    target_link_libraries(threads PRIVATE spatialmod gnuradio::gnuradio-blocks)

    # So that the linters know how these are compiled.
    add_library(linted OBJECT EXCLUDE_FROM_ALL threads.cc ../../examples/c/detect.c
                ../../examples/c/flowgraph.cc)
    target_link_libraries(linted PRIVATE gnuradio-spatialmod)
endif()
