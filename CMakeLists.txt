# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-qfe LANGUAGES CXX)

option(QFE_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
option(QFE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(NOT SKBUILD)
  include(cmake/GnuradioPython.cmake)
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.9 CONFIG REQUIRED)

pybind11_add_module(_kernel NO_EXTRAS lib/bindings.cc)
target_include_directories(_kernel PRIVATE lib)
target_compile_features(_kernel PRIVATE cxx_std_17)
# -Wno-psabi: vector types never cross a boundary between code built for different targets.
target_compile_options(_kernel PRIVATE -Wall -Wextra -Wshadow -Wno-psabi
                       $<$<BOOL:${QFE_WARNINGS_AS_ERRORS}>:-Werror>)
if(QFE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_kernel PRIVATE ${sanitizers} -O1 -g -D_GLIBCXX_ASSERTIONS)
  target_link_options(_kernel PRIVATE ${sanitizers})
endif()

if(SKBUILD)
  set(package_dir gnuradio/qfe_blocks)
  set(data_dir ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
  qfe_python_install_dir(python_dir)
  set(package_dir ${python_dir}/gnuradio/qfe_blocks)
  set(data_dir share/gnuradio)
endif()

install(TARGETS _kernel LIBRARY DESTINATION ${package_dir})
install(DIRECTORY python/qfe_blocks/ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN "*.py" REGEX "/web/static/" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${data_dir}/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${data_dir}/examples/qfe
        FILES_MATCHING PATTERN "*.grc" PATTERN "minimal_flowgraph.py" PATTERN "make_fault_record.py"
        PATTERN "make_event_record.py" PATTERN "paper_experiments.py" PATTERN "__pycache__" EXCLUDE)

if(NOT SKBUILD)
  configure_file(cmake/qfe.in qfe @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/qfe DESTINATION bin)
  add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
  include(cmake/QaTests.cmake)
endif()
