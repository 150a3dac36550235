find_package(Catch2 QUIET)
if(NOT Catch2_FOUND)
  message(STATUS "Catch2 is not installed, so the tests are not built")
  return()
endif()
enable_language(CXX)

file(GLOB test_sources CONFIGURE_DEPENDS */*.cpp)
add_executable(salvo_tests ${test_sources})
# The time goes into compiling the tests, not into running their own code.
target_compile_options(salvo_tests PRIVATE -O0 -Wall)
target_include_directories(salvo_tests PRIVATE .)
target_compile_definitions(salvo_tests PRIVATE
  SALVO_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SALVO_BINARY_DIR="${PROJECT_BINARY_DIR}"
  SALVO_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}" SALVO_CATCH_VERSION=${Catch2_VERSION_MAJOR})
target_link_libraries(salvo_tests PRIVATE salvo_objects Catch2::Catch2)
target_precompile_headers(salvo_tests PRIVATE support/catch.hpp)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
set_source_files_properties(kernels/closed_forms_test.cpp PROPERTIES
  COMPILE_OPTIONS "-fopenmp-simd;-Wno-bitwise-instead-of-logical")
add_dependencies(salvo_tests salvo_cli example_optimise example_subsystem test_fmu)

# The binary of the test FMUs. It stands for other people's code, so no sanitizer looks into it.
file(GLOB fmu_sources CONFIGURE_DEPENDS fmu/*.c)
add_library(test_fmu MODULE ${fmu_sources})
target_compile_options(test_fmu PRIVATE -O2 -Wall -fno-sanitize=all)
target_compile_definitions(test_fmu PRIVATE _GNU_SOURCE)
target_link_libraries(test_fmu PRIVATE m)

# package/run.sh builds this against Salvo as a dependency. Here it is only kept compiling.
add_library(salvo_host OBJECT package/two_threads.c)
target_compile_definitions(salvo_host PRIVATE _GNU_SOURCE)
target_link_libraries(salvo_host PRIVATE salvo salvo_warnings)

# tools/fuzz builds these with libFuzzer. Here they are only kept compiling.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.c)
add_library(salvo_fuzz_targets OBJECT ${fuzz_sources})
target_compile_definitions(salvo_fuzz_targets PRIVATE _GNU_SOURCE)
target_link_libraries(salvo_fuzz_targets PRIVATE salvo_objects salvo_warnings)

# A case tagged [device] runs once for each device. Without a GPU its CUDA run says that it is skipped;
# an exit status would not do, since Catch2 3 claims SKIP_RETURN_CODE.
include(Catch)
set(SALVO_TEST_CACHE "${PROJECT_BINARY_DIR}/kernel-cache" CACHE PATH "Where the tests keep compiled kernels")
set(cache "SALVO_CACHE=${SALVO_TEST_CACHE}")
catch_discover_tests(salvo_tests PROPERTIES ENVIRONMENT "${cache}")
catch_discover_tests(salvo_tests TEST_SPEC "[device]~[staged]" TEST_PREFIX "cuda: " EXTRA_ARGS --on-cuda
  PROPERTIES ENVIRONMENT "${cache}" LABELS cuda SKIP_REGULAR_EXPRESSION ^Skipped:)

# A case tagged [optimised] runs again with kernels as users get them, whatever SALVO_CFLAGS says.
catch_discover_tests(salvo_tests TEST_SPEC "[optimised]~[staged]" TEST_PREFIX "optimised: " EXTRA_ARGS --optimised
  PROPERTIES ENVIRONMENT "${cache}" LABELS optimised)

# These need OPENMODELICAHOME, and the second the Modelica Standard Library on MODELICAPATH too.
foreach(need omc msl)
  catch_discover_tests(salvo_tests TEST_SPEC "[${need}]" TEST_PREFIX "${need}: " EXTRA_ARGS --with-${need} --optimised
    PROPERTIES ENVIRONMENT "${cache}" LABELS ${need} SKIP_REGULAR_EXPRESSION ^Skipped:)
endforeach()

# These start real ranks.
if(TARGET salvo-mpi AND MPIEXEC_EXECUTABLE)
  set_source_files_properties(cli/ranks_test.cpp PROPERTIES COMPILE_DEFINITIONS "SALVO_MPIEXEC=\"${MPIEXEC_EXECUTABLE}\"")
  catch_discover_tests(salvo_tests TEST_SPEC "[mpi]" TEST_PREFIX "mpi: " PROPERTIES ENVIRONMENT "${cache}" LABELS mpi)
else()
  add_test(NAME mpi_needs_a_build_with_it COMMAND sh -c "exit 77")
  set_tests_properties(mpi_needs_a_build_with_it PROPERTIES SKIP_RETURN_CODE 77)
endif()

add_test(NAME tutorial_runs_as_written
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/docs/run_page.sh" "${PROJECT_SOURCE_DIR}/docs/tutorial.md" "${PROJECT_BINARY_DIR}")
set_tests_properties(tutorial_runs_as_written PROPERTIES ENVIRONMENT "${cache}" SKIP_RETURN_CODE 77)

add_test(NAME folders_include_only_those_before_them
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/docs/layers.sh" "${PROJECT_SOURCE_DIR}")

add_test(NAME report_opens_in_chromium
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/report/browser_test.sh" $<TARGET_FILE:salvo_cli>)
set_tests_properties(report_opens_in_chromium PROPERTIES ENVIRONMENT "${cache}" LABELS browser SKIP_RETURN_CODE 77)

# A case tagged [engines] runs again in the staged engine, and one tagged [.staged] only there.
if(staged_on_cpu)
  catch_discover_tests(salvo_tests TEST_SPEC "[engines],[staged]~[emulator]" TEST_PREFIX "staged: " EXTRA_ARGS --staged
    PROPERTIES ENVIRONMENT "${cache}")
  catch_discover_tests(salvo_tests TEST_SPEC "[optimised][engines],[optimised][staged]" TEST_PREFIX "optimised, staged: "
    EXTRA_ARGS --optimised --staged PROPERTIES ENVIRONMENT "${cache}" LABELS optimised)
endif()
if(staged_on_cuda)
  catch_discover_tests(salvo_tests TEST_SPEC "[engines][device],[staged][device]" TEST_PREFIX "cuda, staged: "
    EXTRA_ARGS --on-cuda --staged PROPERTIES ENVIRONMENT "${cache}" LABELS cuda SKIP_REGULAR_EXPRESSION ^Skipped:)
  # These use an emulated GPU's statistics and faults.
  add_library(stand_in MODULE engine/stand_in.c)
  set_target_properties(stand_in PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" C_VISIBILITY_PRESET default)
  target_compile_options(stand_in PRIVATE -Wall -fno-sanitize=all)
  target_compile_definitions(stand_in PRIVATE _GNU_SOURCE)
  target_link_libraries(stand_in PRIVATE -Wl,--no-as-needed CUDA::nvrtc ${CMAKE_DL_LIBS})
  add_dependencies(salvo_tests stand_in)
  catch_discover_tests(salvo_tests TEST_SPEC "[emulator]" TEST_PREFIX "emulator: " EXTRA_ARGS --on-cuda --emulated
    PROPERTIES ENVIRONMENT "${cache}" LABELS cuda SKIP_REGULAR_EXPRESSION ^Skipped:)
endif()
