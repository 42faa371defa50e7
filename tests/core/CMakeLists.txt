find_package(GTest REQUIRED)
add_executable(core_tests format_test.cc kernel_test.cc link_test.cc)
target_link_libraries(core_tests PRIVATE kofdm-core GTest::gtest_main)
