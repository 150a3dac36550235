# The libraries that Salvo links. tools/packages.txt names their Debian packages.
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(ZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(FORMATS REQUIRED IMPORTED_TARGET icu-uc json-c libpng zlib)

add_library(salvo_dependencies INTERFACE)
target_link_libraries(salvo_dependencies INTERFACE PkgConfig::YAML PkgConfig::ZIP PkgConfig::EXPAT
  PkgConfig::FORMATS Threads::Threads ${CMAKE_DL_LIBS} m)

find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_path(NETCDF_INCLUDE_DIR netcdf.h REQUIRED)
target_include_directories(salvo_dependencies SYSTEM INTERFACE ${RANDOM123_INCLUDE_DIR} ${NETCDF_INCLUDE_DIR})

# netCDF brings some forty libraries with it, so it is loaded only to write a file: by its soname.
find_library(NETCDF_LIBRARY netcdf REQUIRED)
execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${NETCDF_LIBRARY} OUTPUT_VARIABLE netcdf_headers)
if(netcdf_headers MATCHES "SONAME +([^ \n]+)")
  target_compile_definitions(salvo_dependencies INTERFACE SALVO_NETCDF="${CMAKE_MATCH_1}")
else()
  target_compile_definitions(salvo_dependencies INTERFACE SALVO_NETCDF="${NETCDF_LIBRARY}")
endif()
