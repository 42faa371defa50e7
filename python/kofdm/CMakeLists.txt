file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE gnuradio-kofdm kofdm-core)
target_compile_options(_core PRIVATE -O1)
target_compile_definitions(_core PRIVATE KOFDM_VERSION="${PROJECT_VERSION}")

# `gnuradio` extends its package path, so PYTHONPATH=build/python imports the module in place.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/kofdm)
file(RELATIVE_PATH library_from_package /${KOFDM_PACKAGE_DIR} /${KOFDM_LIBRARY_DIR})
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
    INSTALL_RPATH $ORIGIN/${library_from_package})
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
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${package}/grc SYMBOLIC)

install(TARGETS _core DESTINATION ${KOFDM_PACKAGE_DIR})
install(DIRECTORY ./ DESTINATION ${KOFDM_PACKAGE_DIR}
    REGEX "/(bindings|__pycache__|CMakeLists.txt)$" EXCLUDE)
# `kofdm register` and `kofdm doctor` take the blocks from the package.
install(DIRECTORY ${PROJECT_SOURCE_DIR}/grc ${PROJECT_SOURCE_DIR}/examples DESTINATION ${KOFDM_PACKAGE_DIR}
    FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc")
