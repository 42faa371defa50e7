# The arithmetic and the frame formats. They know no scheduler, so the bindings link them directly.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
list(FILTER core_sources EXCLUDE REGEX /blocks/[^/]*$)
add_library(kofdm-core STATIC ${core_sources})
target_include_directories(kofdm-core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(kofdm-core PRIVATE gnuradio::gnuradio-fft Threads::Threads hwy::hwy Eigen3::Eigen ZLIB::ZLIB)
# Otherwise every complex product calls a library to look for infinities.
target_compile_options(kofdm-core PRIVATE -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

# GCC joins a complex number's parts on the stack, where the load must wait for both stores.
target_compile_options(kofdm-core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-slp-vectorize>)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-kofdm SHARED ${block_sources})
target_include_directories(gnuradio-kofdm PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-kofdm PUBLIC gnuradio::gnuradio-runtime PRIVATE kofdm-core)
# GNU Radio's headers take longer to compile than the blocks do.
set_target_properties(gnuradio-kofdm PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
    DEFINE_SYMBOL gnuradio_kofdm_EXPORTS)
# Public structs may grow with each minor version, so that is part of the library's name.
if(NOT SKBUILD) # A wheel holds no links.
    set_target_properties(gnuradio-kofdm PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

install(TARGETS gnuradio-kofdm LIBRARY DESTINATION ${KOFDM_LIBRARY_DIR})
