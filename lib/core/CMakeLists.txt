# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_path(GMP_HEADER_DIR gmp.h REQUIRED)
find_library(GMP_C_LIBRARY gmp REQUIRED)
find_path(FFTW_HEADER_DIR fftw3.h REQUIRED)
find_library(FFTW_DOUBLE_LIBRARY fftw3 REQUIRED)
find_path(VOLK_INCLUDE_DIR volk/volk.h REQUIRED)
find_library(VOLK_LIBRARY volk REQUIRED)

# Without contraction, a * b + c rounds alike on every CPU.
add_compile_options(-ffp-contract=off -fno-math-errno -Wshadow -Wconversion)
include_directories(. ${PROJECT_SOURCE_DIR}/include)
include_directories(SYSTEM ${VOLK_INCLUDE_DIR} ${GMP_HEADER_DIR} ${FFTW_HEADER_DIR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/kernels.c$")
if(SKBUILD)
    add_library(spatialmod STATIC ${sources})
else()
    add_library(spatialmod SHARED ${sources})
endif()
target_include_directories(spatialmod PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(spatialmod PRIVATE Threads::Threads ZLIB::ZLIB ${VOLK_LIBRARY} ${GMP_C_LIBRARY}
                      ${FFTW_DOUBLE_LIBRARY} m)
set_target_properties(spatialmod PROPERTIES
    EXPORT_NAME core
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# Compiles the kernels for one instruction set; the other arguments are its flags.
function(add_vector_path name)
    add_library(kernels_${name} OBJECT simd/kernels.c factored/kernels.c)
    target_compile_options(kernels_${name} PRIVATE ${ARGN})
    if(NOT CMAKE_C_FLAGS MATCHES sanitize) # where it takes minutes
        target_compile_options(kernels_${name} PRIVATE -O3)
    endif()
    target_compile_definitions(kernels_${name} PRIVATE
        SPM_KERNEL_TABLE=spm_kernels_${name} SPM_KERNEL_NAME="${name}"
        SPM_FACTORED_KERNEL=spm_detect_factored_${name})
    target_sources(spatialmod PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
    set_property(TARGET spatialmod APPEND PROPERTY VECTOR_PATHS kernels_${name})
endfunction()

add_vector_path(generic)
if(CMAKE_SIZEOF_VOID_P EQUAL 8 AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
    add_vector_path(avx2 -mavx2 -mfma)
    add_vector_path(avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma
                    -mprefer-vector-width=512)
endif()

install(TARGETS spatialmod EXPORT core)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/spatialmod TYPE INCLUDE)
