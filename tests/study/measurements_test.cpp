// Traces that metrics read.
#include "cli/project.hpp"

#include <cmath>

TEST_CASE("a measurement is interpolated, and changes neither the steps nor the states",
          "[device][engines]") {
    const Folder folder;
    folder.write("rig.csv", GENERATE(as<std::string>{}, "time,z\n0.1,1\n0.33,2\n0.61,2\n0.61,-1\n0.9,0\n",
                                     "z,Time (s)\n1,0.1\n2,0.33\n2,0.61\n-1,0.61\n0,0.9\n"));
    const std::string plain = "step: 0.01\nmetrics:\n  last: final(x)\n",
                      study = plain +
                              "  before: value_at(rig.z, 0.05)\n  rising: value_at(rig.z, 0.2)\n"
                              "  after: final(rig.z)\n  gap: integral(rig.z - x, from = 0.35, to = 0.6)\n"
                              "measurements:\n  rig.z: {file: " +
                              folder.path("rig.csv") + "}\n";
    const Results results = run_model(decay, study), without = run_model(decay, plain);
    CHECK(std::abs(results.column("before")[0] - 1) < 1e-9);
    CHECK(std::abs(results.column("rising")[0] - (1 + 0.1 / 0.23)) < 1e-9);
    CHECK(results.column("after")[0] == 0);
    CHECK(std::abs(results.column("gap")[0] - (0.5 - std::exp(-0.35) + std::exp(-0.6))) < 1e-8);
    CHECK(results.column("steps") == without.column("steps"));
    CHECK(std::abs(results.column("last")[0] - without.column("last")[0]) < 1e-12);
    CHECK(std::abs(run_model(decay, study, {"measurements.rig.z.interpolation=hold"}).column("rising")[0] -
                   1) < 1e-9);
}

TEST_CASE("a measurement needs a name of its own, and a reduction around it") {
    Project project;
    project.write("rig.csv", "time,z\n0,1\n1,2\n");
    CHECK_THAT(project("salvo check study.yaml --set measurements.x.file=rig.csv").err,
               Says("already uses the name 'x'"));
    CHECK_THAT(project("salvo check study.yaml --set measurements.z.file=rig.csv --set metrics.m=z").err,
               Says("changes with time"));
}
