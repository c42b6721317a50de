cmake_minimum_required(VERSION 3.18...3.31)
project(kermack LANGUAGES CXX)

option(KERMACK_WERROR "Treat warnings as errors" OFF)
option(KERMACK_PYTHON "Build the Python module; otherwise a check of the core alone" ON)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "kermack needs GCC or Clang, for their vector extensions")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Link-time optimisation could move wide instructions into baseline code.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

# Only written fused multiply-adds, so that every path through the code rounds alike.
add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno)
if(KERMACK_WERROR)
  add_compile_options(-Werror)
endif()
include_directories(cpp)
find_package(Threads REQUIRED)

add_library(numerics STATIC cpp/host/dispatch.cpp cpp/host/team.cpp)
target_link_libraries(numerics PUBLIC Threads::Threads)

# The same engine, compiled once for each instruction set into a namespace of that name.
file(GLOB engine_sources CONFIGURE_DEPENDS cpp/engine.cpp cpp/kernels/*.cpp cpp/methods/*.cpp
     cpp/switches/*.cpp)
set(baseline_width 2)
set(avx2_width 4)
set(avx2_flags -mavx2 -mfma)
set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq -mavx512vl)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" KERMACK_X86)
if(KERMACK_X86)
  set(KERMACK_ENGINES baseline avx2 avx512 CACHE STRING "The instruction sets to build for")
else()
  set(KERMACK_ENGINES baseline)
endif()

function(add_engine name isa lanes)
  add_library(engine_${name} OBJECT ${engine_sources})
  target_compile_definitions(engine_${name} PRIVATE KERMACK_ISA=${name} KERMACK_LANES=${lanes})
  target_compile_options(engine_${name} PRIVATE ${${isa}_flags})
  target_sources(numerics PRIVATE $<TARGET_OBJECTS:engine_${name}>)
endfunction()

foreach(isa IN LISTS KERMACK_ENGINES)
  target_compile_definitions(numerics PRIVATE KERMACK_HAS_${isa})
  add_engine(${isa} ${isa} 32)
  target_sources(engine_${isa} PRIVATE cpp/stochastic/sampler.cpp)
  if(NOT isa STREQUAL avx512)
    add_engine(${isa}_few ${isa} ${${isa}_width})
    add_engine(${isa}_lone ${isa} 1)
    set_target_properties(engine_${isa}_few engine_${isa}_lone PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Its loops are over vectors already, and copies of them only take time to compile.
  set_source_files_properties(cpp/stochastic/sampler.cpp PROPERTIES COMPILE_OPTIONS
                              "-fno-tree-vectorize;-fno-unswitch-loops;-fno-peel-loops;-fno-split-loops")
endif()

if(KERMACK_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core cpp/bindings/module.cpp)
  target_link_libraries(_core PRIVATE numerics)
  install(TARGETS _core DESTINATION kermack)
else()
  add_executable(core_check tests/core_check.cpp)
  target_link_libraries(core_check PRIVATE numerics)
endif()
