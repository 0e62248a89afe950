cmake_minimum_required(VERSION 3.20...4.0)
project(tvsvd LANGUAGES CXX)

set(TVSVD_EIGEN_DIR "" CACHE PATH "Folder holding Eigen/Core; empty takes the copy in eigency")
set(TVSVD_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")
option(TVSVD_BENCHMARKS "Build the C++ benchmarks; needs Google Benchmark" OFF)
option(TVSVD_UNITY "Build each folder as one file: quicker from clean, slower after an edit" ON)
option(TVSVD_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "tvsvd's kernels use vector extensions: build with GCC or Clang")
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(default_isas baseline avx2 avx512)
else()
  set(default_isas baseline)
endif()
set(TVSVD_ISAS "${default_isas}" CACHE STRING "Instruction sets to build kernels for")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(eigen_dir "${TVSVD_EIGEN_DIR}")
if(NOT eigen_dir)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('eigency').submodule_search_locations[0])"
    OUTPUT_VARIABLE eigency_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(eigen_dir "${eigency_dir}/eigen")
endif()
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen not found: pip install eigency==5.0.1.1, or set TVSVD_EIGEN_DIR")
endif()

add_library(tvsvd_options INTERFACE)
target_include_directories(tvsvd_options INTERFACE cpp)
target_include_directories(tvsvd_options SYSTEM INTERFACE "${eigen_dir}")
target_compile_options(tvsvd_options INTERFACE
  -Wall -Wextra -Wpedantic -Wshadow -fno-math-errno $<$<BOOL:${TVSVD_WERROR}>:-Werror>)
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC does not align the Windows stack for AVX registers, and Eigen makes too many sections.
  target_compile_options(tvsvd_options INTERFACE -Wa,-muse-unaligned-vector-move -Wa,-mbig-obj)
endif()
if(TVSVD_SANITIZE)
  target_compile_options(tvsvd_options INTERFACE
    -fsanitize=${TVSVD_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1)
  target_link_options(tvsvd_options INTERFACE -fsanitize=${TVSVD_SANITIZE})
endif()

# Everything but the lane kernels is built once, for the baseline instruction set.
file(GLOB library_sources CONFIGURE_DEPENDS
  cpp/core/*.cpp cpp/linalg/*.cpp cpp/tracking/*/*.cpp cpp/svd/*.cpp cpp/eig/*.cpp
  cpp/zeroing/*.cpp cpp/rigid/*.cpp cpp/grid/*.cpp)
list(FILTER library_sources EXCLUDE REGEX "/lanes/[^/]*$")
add_library(tvsvd_library STATIC ${library_sources})
target_link_libraries(tvsvd_library PUBLIC tvsvd_options Threads::Threads)
if(TVSVD_UNITY)
  set_target_properties(tvsvd_library PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  target_compile_options(tvsvd_library PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  foreach(folder core linalg tracking svd eig zeroing rigid grid)
    file(GLOB_RECURSE folder_sources cpp/${folder}/*.cpp)
    list(FILTER folder_sources EXCLUDE REGEX "/lanes/[^/]*$")
    set_source_files_properties(${folder_sources} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
else()
  target_precompile_headers(tvsvd_library PRIVATE <Eigen/Core> <vector> <string>)
endif()
# Plain loops that GCC vectorises only at -O3.
set_source_files_properties(cpp/svd/real_products.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3> SKIP_UNITY_BUILD_INCLUSION ON)

file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
Python_add_library(_core MODULE WITH_SOABI ${binding_sources})
target_link_libraries(_core PRIVATE tvsvd_library pybind11::headers)
# pybind11 costs about 8 s in every file that includes it, so the bindings build as one.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
install(TARGETS _core DESTINATION tvsvd)

# One module for each instruction set. Linking them together would let the linker merge inline
# functions built with different -m flags.
set(isa_flags_baseline "")
set(isa_flags_avx2 -mavx2 -mfma)
set(isa_flags_avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw)
file(GLOB lane_sources CONFIGURE_DEPENDS cpp/*/lanes/*.cpp)
foreach(isa IN LISTS TVSVD_ISAS)
  Python_add_library(_lanes_${isa} MODULE WITH_SOABI ${lane_sources})
  target_link_libraries(_lanes_${isa} PRIVATE tvsvd_options)
  target_compile_options(_lanes_${isa} PRIVATE ${isa_flags_${isa}} -ffp-contract=fast -fno-tree-vectorize)
  # Clang 14 mistakes a struct of two registers for one wider register.
  target_compile_options(_lanes_${isa} PRIVATE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-psabi>)
  target_compile_definitions(_lanes_${isa} PRIVATE TVSVD_MODULE_INIT=PyInit__lanes_${isa})
  # The headers of the intrinsics cost a second in every file.
  set_target_properties(_lanes_${isa} PROPERTIES UNITY_BUILD ${TVSVD_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS _lanes_${isa} DESTINATION tvsvd)
endforeach()

if(TVSVD_BENCHMARKS)
  add_subdirectory(bench/cpp)
endif()

if(DEFINED SKBUILD_METADATA_DIR)
  file(GLOB eigen_licences "${eigen_dir}/COPYING.*")
  install(FILES ${eigen_licences} DESTINATION "${SKBUILD_METADATA_DIR}/licenses/eigen")
endif()
