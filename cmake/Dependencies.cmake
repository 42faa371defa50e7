# Finds what the build needs, and names the cure for all that is missing or too old.
#
# Versions are compared here, not by find_package, which has no place for a cure and may take a
# newer major version for a wrong one.
set(unmet "")

function(note_fault fault cure)
    # CMake does not wrap lines that begin with a space.
    set(unmet "${unmet} ${fault}.\n   Cure: ${cure}.\n" PARENT_SCOPE)
endfunction()

# Notes a fault unless FOUND, which is empty for something missing, is at least LEAST.
function(require_version name found least cure)
    if(found STREQUAL "")
        set(fault "but none was found")
    elseif(found VERSION_LESS least)
        set(fault "but this is ${found}")
    else()
        return()
    endif()
    note_fault("${name} ${least} or later is needed, ${fault}" "${cure}")
    set(unmet "${unmet}" PARENT_SCOPE)
endfunction()

# The same for a package that was looked for with find_package.
function(require_package package name found least cure)
    require_version("${name}" "${found}" ${least} "${cure}")
    set(unmet "${unmet}" PARENT_SCOPE)
    if(found VERSION_LESS least)
        # Or the next run would keep to the old copy.
        unset(${package}_DIR CACHE)
    endif()
endfunction()

macro(stop_if_unmet)
    if(unmet)
        message(FATAL_ERROR "${unmet}")
    endif()
endmacro()

set(newer_system "move to Debian 12, Ubuntu 24.04 or later")

# std::bit_cast.
set(least_gcc 11)
set(newer_compiler "name a newer g++ in CXX and remove the build folder, or ${newer_system}")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    require_version(GCC "${CMAKE_CXX_COMPILER_VERSION}" ${least_gcc} "${newer_compiler}")
else()
    # Another compiler's version says nothing of its library, and libc++ has no Bessel functions.
    file(WRITE ${PROJECT_BINARY_DIR}/library_check.cc "#include <bit>\n#include <cmath>\n"
        "int main() { return std::cyl_bessel_j(0.0F, std::bit_cast<float>(0)) < 1; }\n")
    try_compile(has_library ${PROJECT_BINARY_DIR} ${PROJECT_BINARY_DIR}/library_check.cc CXX_STANDARD 20)
    if(NOT has_library)
        note_fault("C++20 with libstdc++ ${least_gcc} or later is needed" "${newer_compiler}")
    endif()
endif()

# The spdlog logger and gr-pdu.
find_package(Gnuradio QUIET COMPONENTS fft)
require_package(Gnuradio "GNU Radio" "${Gnuradio_VERSION}" 3.10
    "install gnuradio-dev; if that is older, ${newer_system}")
stop_if_unmet()
if(NOT Gnuradio_FOUND)
    # It lacks a dependency of its own, which this names.
    find_package(Gnuradio REQUIRED COMPONENTS fft)
endif()

include(GrPython)

# `X | Y` in annotations; pyproject.toml says the same.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import sys; print(*sys.version_info[:2], sep='.', end='')"
    OUTPUT_VARIABLE KOFDM_PYTHON_VERSION)
require_version(Python "${KOFDM_PYTHON_VERSION}" 3.10 "${newer_system}")

# pip itself holds a wheel to these versions, and hides the system's packages from its build.
if(NOT SKBUILD)
    file(STRINGS ${PROJECT_SOURCE_DIR}/pyproject.toml requirements REGEX "^    \"[A-Za-z]+>=[0-9.]+\",$")
    foreach(requirement IN LISTS requirements)
        string(REGEX MATCH "([A-Za-z]+)>=([0-9.]+)" requirement "${requirement}")
        set(name ${CMAKE_MATCH_1})
        set(least ${CMAKE_MATCH_2})
        string(REPLACE PyYAML yaml debian_name python3-${name})
        list(APPEND KOFDM_DEBIAN_PYTHON_PACKAGES "${debian_name} (>= ${least})")
        execute_process(
            COMMAND ${PYTHON_EXECUTABLE} -c "from importlib.metadata import version; print(version('${name}'))"
            OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        if(found STREQUAL "")
            # The build does not use it, and may be for another machine.
            message(WARNING "To run, the module needs ${name} ${least} or later: install ${debian_name}.")
        else()
            require_version(${name} "${found}" ${least} "upgrade ${debian_name}, or ${newer_system}")
        endif()
    endforeach()
endif()

# py::module_ and py::type. It must also be the pybind11 that built GNU Radio, or the blocks' base
# classes are unknown.
find_package(pybind11 QUIET)
require_package(pybind11 pybind11 "${pybind11_VERSION}" 2.6
    "install the one that built GNU Radio, which is pybind11-dev and not pip's")

# The oldest that the kernels have run on.
find_package(hwy QUIET)
if(NOT hwy_FOUND)
    # Ubuntu 22.04's Highway 0.x has no CMake configuration, so it would pass for missing.
    execute_process(COMMAND pkg-config --modversion "libhwy < 1"
        OUTPUT_VARIABLE hwy_VERSION OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
# Debian adds a CMake configuration to 1.0.3. Highway's own source has one from 1.0.4 on.
set(own_highway "build Highway as docs/installation.md shows, from its release 1.0.4 or later")
require_package(hwy Highway "${hwy_VERSION}" 1.0.3
    "install libhwy-dev; if that is older, ${own_highway}, or ${newer_system}")
if(TARGET hwy::hwy)
    get_target_property(hwy_folders hwy::hwy INTERFACE_INCLUDE_DIRECTORIES)
    find_file(hwy_math hwy/contrib/math/math-inl.h PATHS ${hwy_folders} NO_DEFAULT_PATH)
    if(NOT hwy_math)
        note_fault("Highway's contrib headers are needed, but ${hwy_folders} lacks them"
            "${own_highway}, with -DHWY_ENABLE_CONTRIB=ON")
        unset(hwy_DIR CACHE)
    endif()
    unset(hwy_math CACHE)
endif()

# The target Eigen3::Eigen.
find_package(Eigen3 QUIET NO_MODULE)
require_package(Eigen3 Eigen "${Eigen3_VERSION}" 3.3
    "install libeigen3-dev; if that is older, ${newer_system}")

if(KOFDM_TESTS)
    if(NOT KOFDM_GTEST_SOURCES)
        # INSTANTIATE_TEST_SUITE_P.
        find_package(GTest QUIET NO_MODULE)
        require_package(GTest GoogleTest "${GTest_VERSION}" 1.10
            "install libgtest-dev; if that is older, ${newer_system}")
    endif()
    # The oldest that the software radio has run on.
    find_package(SoapySDR QUIET)
    require_package(SoapySDR SoapySDR "${SoapySDR_VERSION}" 0.8
        "install libsoapysdr-dev; if that is older, ${newer_system}")
endif()

stop_if_unmet()
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED) # Any version: only crc32() is used.
