// What the tests of the engines share. A case tagged [engines] runs once in each engine.
#pragma once

#include "support/run.hpp"

#include <cstdlib>
#include <cstring>
#include <sstream>

inline bool staged() {
    return !std::strcmp(test_engine(), "staged");
}

inline bool on_gpu() {
    return !std::strcmp(test_device(), "cuda");
}

// An emulated GPU is slow to compile for and to run, so there the tests take fewer variants and shorter runs.
inline bool brief() {
    return on_gpu() && (std::getenv("CUDA_ON_CPU") || std::getenv("SALVO_TEST_BRIEF")) &&
           !std::getenv("SALVO_TEST_LONG");
}

// All of `variants`, or in a brief run the first.
inline auto each_of(Strings variants) {
    variants.resize(brief() ? 1 : variants.size());
    return Catch::Generators::from_range(variants);
}

inline salvo_options engine_options(int threads = 0) {
    salvo_options options = test_options();
    options.engine = test_engine();
    options.threads = threads;
    return options;
}

// `name` is a folder of studies/, and `study` the rest of the study.
inline Results run_example(const std::string &name, const std::string &study, const Strings &overrides = {},
                           int threads = 0) {
    return run_study("model: studies/" + name + "/" + name + ".mo\n" + study, overrides,
                     engine_options(threads));
}

inline Results run_text(const std::string &model, const std::string &study, const Strings &overrides = {}) {
    return run_model(model, study, overrides, engine_options());
}

inline const std::string tight = "solver: {rtol: 1e-12, atol: 1e-14}\n";

inline std::string spell(double value) {
    std::ostringstream text;
    text.precision(17);
    text << value;
    return text.str();
}

inline Numbers without_nan(Numbers values) {
    while (!values.empty() && std::isnan(values.back())) values.pop_back();
    return values;
}

// The number after `key=` on the first line of the emulator's statistics that holds `line`.
inline long statistic(const std::string &statistics, const std::string &line, const std::string &key) {
    const size_t at = statistics.find(line);
    REQUIRE(at != std::string::npos);
    return std::stol(statistics.substr(statistics.find(key + "=", at) + key.size() + 1));
}

// Of the results in the folder's `out`.
inline Numbers stored_column(const Folder &folder, const std::string &name) {
    salvo_results *results = nullptr;
    REQUIRE(salvo_results_open(folder.path("out").c_str(), &results, nullptr) == SALVO_OK);
    return Results(results).column(name);
}
