// Packs the binary of tests/fmu as an FMU, and holds what the tests of black boxes share.
#pragma once

#include "support/run.hpp"

#include <map>

using Files = std::map<std::string, std::string>;

std::string zip_of(const Files &files);

// `spec` is the model, the version ("fmi2" or "fmi3"), the interfaces ("me", "cs") and any traits of
// tests/fmu/model.h. These change only what the FMU claims: `plain`, no directional derivatives; `hidden`, no
// states; `saves`, rollback; `interpolates`, polynomial inputs, which an order implies.
Files fmu_files(const std::string &spec);
// The archive, with some texts of its description replaced by others.
std::string fmu_of(const std::string &spec, const Files &edits = {});
std::string replaced(std::string text, const std::string &from, const std::string &to);

// The paper's two masses from two specs, each less its model.
std::string two_masses(const Folder &folder, const std::string &left, const std::string &right);
// The study's line for one subsystem.
std::string subsystem(const Folder &folder, const std::string &name, const std::string &spec,
                      const Files &edits = {});

// The RMS of a trajectory's difference from that of an example's monolithic run, over the latter's range.
double error_against(const std::string &example, const Results &results, const std::string &variable,
                     int64_t row = 0);

inline std::string summary_of(const Results &results) {
    return salvo_results_summary(results);
}
