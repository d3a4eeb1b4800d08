cmake_minimum_required(VERSION 3.18...4.0)
project(momentlp LANGUAGES CXX)

option(MOMENTLP_WERROR "Treat compiler warnings as errors" OFF)
option(MOMENTLP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Threads::Threads)

if(NOT MSVC)
  target_compile_options(_core PRIVATE -Wall -Wextra -Wpedantic -Wshadow)
  # The bindings hold no hot loop, and compile much faster this way.
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O1)
endif()
if(MOMENTLP_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_core PRIVATE ${sanitizers} -O1 -g1 -fno-omit-frame-pointer)
  target_compile_definitions(_core PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE ${sanitizers})
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O0)
endif()
set_target_properties(_core PROPERTIES COMPILE_WARNING_AS_ERROR ${MOMENTLP_WERROR})

install(TARGETS _core DESTINATION momentlp)
