find_package(SoapySDR REQUIRED)
add_library(soft_hackrf MODULE soft_hackrf.cc)
target_link_libraries(soft_hackrf PRIVATE SoapySDR)
# Soapy loads every library in the folder that it is given.
set_target_properties(soft_hackrf PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/modules)
