# Removes what the latest `cmake --install` of this build put in place.
file(STRINGS install_manifest.txt files)
foreach(file IN LISTS files)
    file(REMOVE "$ENV{DESTDIR}${file}")
    # An empty folder would still import, as a namespace.
    if(file MATCHES "^(.*/gnuradio/kofdm)/_doctor.py$")
        set(package "$ENV{DESTDIR}${CMAKE_MATCH_1}")
    endif()
endforeach()
if(package)
    file(REMOVE_RECURSE "${package}")
endif()
