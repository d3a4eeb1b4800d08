find_package(doctest CONFIG REQUIRED)
add_compile_definitions(_GLIBCXX_ASSERTIONS DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# Only the folders that the tests need. From a static library, the linker takes only the files that
# are called, so the others may depend on folders that are left out.
set(folders linalg model recourse rule runtime)
list(TRANSFORM folders REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/cpp/\\1/*.cpp")
file(GLOB sources CONFIGURE_DEPENDS ${folders})
add_library(core STATIC ${sources})

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
add_executable(core_tests ${tests})
target_link_libraries(core_tests PRIVATE core doctest::doctest Threads::Threads)
