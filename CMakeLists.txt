cmake_minimum_required(VERSION 3.18...4.0)
project(momentlp LANGUAGES CXX)

option(MOMENTLP_WERROR "Treat compiler warnings as errors" OFF)
option(MOMENTLP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(MOMENTLP_CPP_TESTS "Build the C++ tests instead of the Python module" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${MOMENTLP_WERROR})
find_package(Threads REQUIRED)
include_directories(cpp)

if(NOT MSVC)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
endif()
if(MOMENTLP_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

if(MOMENTLP_CPP_TESTS)
  add_subdirectory(tests/cpp)
  return()
endif()

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE Threads::Threads)

# The bindings hold no hot loop, and compile much faster this way.
file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
if(MOMENTLP_SANITIZE)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O0)
elseif(NOT MSVC)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O1)
endif()

install(TARGETS _core DESTINATION momentlp)
