cmake_minimum_required(VERSION 3.18...4.1)
project(failfast LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
option(FAILFAST_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Each folder of src/native is one extension module, failfast._native.<folder>.
file(GLOB bindings CONFIGURE_DEPENDS src/native/*/bindings.cpp)
foreach(binding IN LISTS bindings)
  get_filename_component(folder "${binding}" DIRECTORY)
  get_filename_component(module "${folder}" NAME)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  # Without a domain of its own, a module's classes clash with another's of the same name.
  nanobind_add_module(${module} NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN failfast_${module} ${sources})
  target_include_directories(${module} PRIVATE src/native)
  # Fused multiply-adds round differently, and results must not depend on the processor.
  target_compile_options(${module} PRIVATE -Wall -Wextra -Wshadow -Wno-psabi -ffp-contract=off)
  if(FAILFAST_SANITIZE)
    target_compile_options(${module} PRIVATE
      -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    target_link_options(${module} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${module} LIBRARY DESTINATION failfast/_native)
endforeach()

# The package ships its workflow.
install(FILES Snakefile DESTINATION failfast/_bundle)
install(DIRECTORY config profiles workflow DESTINATION failfast/_bundle)
