# What `cpack` needs to make a .deb. `./run deb` chooses the prefix and Python's folder.
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-kofdm maintainers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "OFDM receivers for GNU Radio that track a moving channel")
set(CPACK_PACKAGE_DESCRIPTION "Blocks, a Python module and the command kofdm. They send and receive
IEEE 802.11a/g/p, the frames of GNU Radio's own OFDM transmitter, and a
native frame with space-time coding.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/*)

# dpkg-shlibdeps adds the libraries. The bindings suit one release of GNU Radio and one of Python.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(gnuradio_series ${Gnuradio_VERSION_MAJOR}.${Gnuradio_VERSION_MINOR})
math(EXPR next_gnuradio "${Gnuradio_VERSION_PATCH} + 1")
string(REPLACE "3." "" python_minor ${KOFDM_PYTHON_VERSION})
math(EXPR next_python "${python_minor} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${gnuradio_series}.${Gnuradio_VERSION_PATCH})"
    "gnuradio (<< ${gnuradio_series}.${next_gnuradio}~)"
    "python3 (>= 3.${python_minor}~)"
    "python3 (<< 3.${next_python}~)"
    ${KOFDM_DEBIAN_PYTHON_PACKAGES}
    # Debian's gnuradio does not depend on all that its Companion needs.
    gir1.2-gtk-3.0 librsvg2-common)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-pyqtgraph")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed, soapysdr-module-hackrf, uhd-host")

set(manual ${CMAKE_INSTALL_DATADIR}/doc/${PROJECT_NAME})
install(FILES README.md DESTINATION ${manual})
install(DIRECTORY docs DESTINATION ${manual})
install(FILES LICENSE DESTINATION ${manual} RENAME copyright)

include(CPack)
