# It must be the pybind11 that built GNU Radio, or the blocks' base classes are unknown.
find_package(pybind11 REQUIRED)
include(GrPython)

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE gnuradio-kofdm kofdm-core)
target_compile_options(_core PRIVATE -O1)

# `gnuradio` extends its package path, so PYTHONPATH=build/python imports the module in place.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/kofdm)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
    INSTALL_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})
file(MAKE_DIRECTORY ${package})
file(GLOB old_links ${package}/*)
foreach(link IN LISTS old_links)
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

install(TARGETS _core DESTINATION ${GR_PYTHON_DIR}/gnuradio/kofdm)
install(DIRECTORY ./ DESTINATION ${GR_PYTHON_DIR}/gnuradio/kofdm
    REGEX "/(bindings|__pycache__|CMakeLists.txt)$" EXCLUDE)
