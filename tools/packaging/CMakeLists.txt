# At the top of a release's tarball, this gives the target fksdb::fksdb to a project that takes the
# tarball in with FetchContent or add_subdirectory. The commands are built with ninja.
cmake_minimum_required(VERSION 3.14)
project(fksdb C)

option(FKSDB_READER_ONLY "Leave out the writer and the checker" ${WIN32})
option(FKSDB_NO_ZSTD "Leave out compression, and the need for zstd" OFF)

add_library(fksdb STATIC build/amalgamation/fksdb.c)
add_library(fksdb::fksdb ALIAS fksdb)
set_target_properties(fksdb PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(fksdb PUBLIC build/amalgamation)
target_compile_options(fksdb PRIVATE $<$<CONFIG:>:-O2>)

if(FKSDB_READER_ONLY)
  target_compile_definitions(fksdb PRIVATE FKSDB_READER_ONLY)
else()
  find_package(Threads REQUIRED)
  target_link_libraries(fksdb PRIVATE Threads::Threads)
endif()

if(FKSDB_NO_ZSTD)
  target_compile_definitions(fksdb PRIVATE FKSDB_NO_ZSTD)
else()
  find_path(FKSDB_ZSTD_HEADERS zstd.h)
  find_library(FKSDB_ZSTD_LIBRARY zstd)
  target_include_directories(fksdb PRIVATE ${FKSDB_ZSTD_HEADERS})
  target_link_libraries(fksdb PRIVATE ${FKSDB_ZSTD_LIBRARY})
endif()
