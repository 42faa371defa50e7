# Finds what the build needs, and names the cure for all that is missing or too old.
#
# Versions are compared here, not by find_package, which has no place for a cure and may take a
# newer major version for a wrong one.
set(unmet "")

# Notes a fault unless FOUND, which is empty for something missing, is at least LEAST.
function(require_version name found least cure)
    if(found STREQUAL "")
        set(fault "but none was found")
    elseif(found VERSION_LESS least)
        set(fault "but this is ${found}")
    else()
        return()
    endif()
    # CMake does not wrap lines that begin with a space.
    set(unmet "${unmet} ${name} ${least} or later is needed, ${fault}.\n   Cure: ${cure}.\n" PARENT_SCOPE)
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

# <bit>, <compare>, <numbers> and <span>.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    require_version(GCC "${CMAKE_CXX_COMPILER_VERSION}" 10
        "name a newer g++ in CXX and remove the build folder, or ${newer_system}")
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
require_package(hwy Highway "${hwy_VERSION}" 1.0.3
    "install libhwy-dev; if that is older, build Highway as docs/installation.md shows, or ${newer_system}")

# The target Eigen3::Eigen.
find_package(Eigen3 QUIET NO_MODULE)
require_package(Eigen3 Eigen "${Eigen3_VERSION}" 3.3
    "install libeigen3-dev; if that is older, ${newer_system}")

if(KOFDM_TESTS)
    # INSTANTIATE_TEST_SUITE_P.
    find_package(GTest QUIET NO_MODULE)
    require_package(GTest GoogleTest "${GTest_VERSION}" 1.10
        "install libgtest-dev; if that is older, ${newer_system}")
    # The oldest that the software radio has run on.
    find_package(SoapySDR QUIET)
    require_package(SoapySDR SoapySDR "${SoapySDR_VERSION}" 0.8
        "install libsoapysdr-dev; if that is older, ${newer_system}")
endif()

stop_if_unmet()
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED) # Any version: only crc32() is used.
