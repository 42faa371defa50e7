# Removes what the latest `cmake --install` of this build put in place.
file(STRINGS install_manifest.txt files)
foreach(file IN LISTS files)
    file(REMOVE "$ENV{DESTDIR}${file}")
    # Our own folders go too: an empty package would still import, as a namespace.
    if(file MATCHES "^(.*/gnuradio/kofdm)/(_doctor.py|receiver.h)$")
        file(REMOVE_RECURSE "$ENV{DESTDIR}${CMAKE_MATCH_1}")
    endif()
endforeach()
