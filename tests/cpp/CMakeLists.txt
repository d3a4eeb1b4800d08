find_package(doctest CONFIG REQUIRED)
target_compile_definitions(core PUBLIC _GLIBCXX_ASSERTIONS)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(core_tests ${tests})
target_compile_definitions(core_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(core_tests PRIVATE -O0) # They compile much faster this way.
target_link_libraries(core_tests PRIVATE core doctest::doctest)
