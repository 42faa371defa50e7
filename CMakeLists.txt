cmake_minimum_required(VERSION 3.18)
project(gr-kofdm VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
add_compile_options(-Wall -Wextra)

add_subdirectory(lib)
add_subdirectory(python/kofdm)

option(KOFDM_CORE_TESTS "Build the tests of the C++ core" OFF)
if(KOFDM_CORE_TESTS)
    add_subdirectory(tests/core)
endif()

# The fastest peer, which `kofdm bench` includes if it is there.
find_library(LIQUID_LIBRARY liquid)
if(LIQUID_LIBRARY)
    add_executable(liquid_peer benchmarks/liquid_peer.cc)
    target_link_libraries(liquid_peer PRIVATE ${LIQUID_LIBRARY})
    set_target_properties(liquid_peer PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/gnuradio/kofdm)
endif()

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(PROGRAMS apps/kofdm DESTINATION ${CMAKE_INSTALL_BINDIR})
