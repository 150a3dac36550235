#define CATCH_CONFIG_RUNNER
#include "support/support.hpp"

extern "C" {
#include "device/device.h"
}

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

static bool on_cuda = false, in_staged = false;

const char *test_device() {
    return on_cuda ? "cuda" : "cpu";
}

const char *test_engine() {
    return in_staged ? "staged" : "fused";
}

static bool take_flag(const char *flag, int &argc, char **argv) {
    char **end = std::remove_if(argv, argv + argc, [&](char *word) { return !std::strcmp(word, flag); });
    return std::exchange(argc, static_cast<int>(end - argv)) != end - argv;
}

int main(int argc, char **argv) {
    on_cuda = take_flag("--on-cuda", argc, argv);
    in_staged = take_flag("--staged", argc, argv);
    if (take_flag("--optimised", argc, argv)) unsetenv("SALVO_CFLAGS");
    const bool emulated = take_flag("--emulated", argc, argv);
    const bool with_msl = take_flag("--with-msl", argc, argv), with_omc = take_flag("--with-omc", argc, argv);
    for (const char *name : {"OPENMODELICAHOME", with_msl ? "MODELICAPATH" : "OPENMODELICAHOME"}) {
        if (!(with_omc || with_msl) || std::getenv(name)) continue;
        std::printf("Skipped: %s is not set\n", name);
        return EXIT_FAILURE;
    }
    // What the built-in reader refuses must stay refused.
    if (!with_omc && !with_msl) setenv("OPENMODELICAHOME", "/nowhere", 1);
    DeviceList devices;
    Error error{SALVO_ERROR_SYSTEM, "the GPU is not emulated"};
    if ((emulated && !std::getenv("CUDA_ON_CPU")) || (on_cuda && !device_select("cuda", &devices, &error))) {
        std::printf("%s: %s\n", std::getenv("SALVO_REQUIRE_CUDA") ? "Failed" : "Skipped", error.message);
        return EXIT_FAILURE;
    }
    return Catch::Session().run(argc, argv);
}
