cmake_minimum_required(VERSION 3.18)
project(gr-kofdm VERSION 0.2.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

option(KOFDM_TESTS "Build the C++ tests and the software radio" OFF)
set(KOFDM_GTEST_SOURCES "" CACHE PATH "Compile GoogleTest from here, in place of the system's")
option(KOFDM_DEB "Let cpack make a Debian package" OFF)

include(GNUInstallDirs)
include(cmake/ChoosePython.cmake)
include(cmake/Dependencies.cmake)

# Both lie under the prefix. A wheel keeps the library beside the bindings.
if(SKBUILD)
    set(KOFDM_PACKAGE_DIR gnuradio/kofdm)
    set(KOFDM_LIBRARY_DIR gnuradio/kofdm)
else()
    set(KOFDM_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/kofdm)
    set(KOFDM_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
add_compile_options(-Wall -Wextra)

add_subdirectory(lib)
add_subdirectory(python/kofdm)
add_subdirectory(apps)

# All but the tests.
add_custom_target(module DEPENDS _core)

if(KOFDM_TESTS)
    if(KOFDM_GTEST_SOURCES)
        add_subdirectory(${KOFDM_GTEST_SOURCES} googletest EXCLUDE_FROM_ALL)
    endif()
    add_subdirectory(tests/core)
    add_subdirectory(tests/soft_hackrf)
endif()

# The fastest peer, which `kofdm bench` includes if it is there.
find_library(LIQUID_LIBRARY liquid)
if(LIQUID_LIBRARY)
    add_executable(liquid_peer benchmarks/liquid_peer.cc)
    target_link_libraries(liquid_peer PRIVATE ${LIQUID_LIBRARY})
    set_target_properties(liquid_peer PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/gnuradio/kofdm)
    add_dependencies(module liquid_peer)
    install(TARGETS liquid_peer DESTINATION ${KOFDM_PACKAGE_DIR})
endif()

if(NOT SKBUILD)
    install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
endif()

if(KOFDM_DEB)
    include(cmake/DebianPackage.cmake)
endif()
