# SPDX-License-Identifier: GPL-3.0-or-later
# Sets `variable` to one source that includes all of a folder's .cc files, since GNU Radio's
# headers take longer to compile and to lint than our code. Unlike CMake's own unity files, one
# of this name has its includes followed by clang-tidy's static analyser.
function(unify variable folder)
    file(GLOB parts CONFIGURE_DEPENDS ${folder}/*.cc)
    list(TRANSFORM parts REPLACE "(.+)" "#include \"\\1\" // NOLINT(bugprone-suspicious-include)")
    list(JOIN parts "\n" text)
    set(unit ${CMAKE_CURRENT_BINARY_DIR}/UnifiedSource.cc)
    file(CONFIGURE OUTPUT ${unit} CONTENT "@text@\n" @ONLY)
    set(${variable} ${unit} PARENT_SCOPE)
endfunction()
