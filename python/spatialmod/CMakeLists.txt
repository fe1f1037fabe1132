# SPDX-License-Identifier: GPL-3.0-or-later
add_package(python-core spatialmod
            ${PROJECT_SOURCE_DIR}/lib/blocks/scheme.cc ${PROJECT_SOURCE_DIR}/lib/blocks/fading.cc)
target_link_libraries(python-core PRIVATE spatialmod)
