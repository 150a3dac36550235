// The three routes, against the monolithic solutions of the same equations.
#include "blackbox/fmu.hpp"

namespace {

// What MISSILES reaches on the two masses at a step of 1e-3, from equations.
const double full_accuracy = 7.7e-9;

Results run_masses(const std::string &left, const std::string &right,
                   const std::string &more = "step: 1e-3\n") {
    const Folder folder;
    return run_study(two_masses(folder, left, right) + more);
}

double masses_error(const Results &results, int64_t row = 0) {
    return error_against("two_masses", results, "left.x", row);
}

std::string species(const Folder &folder, const std::string &spec) {
    return "subsystems:\n" + subsystem(folder, "prey", "species " + spec) +
           subsystem(folder, "predator", "species " + spec) +
           "connections: {prey.p: predator.n, predator.p: prey.n}\nstop_time: 5\n"
           "parameters: {prey.a: 2/3, prey.b: -4/3, predator.a: -1, predator.b: 1}\nsolver: {rtol: 1e-12, "
           "atol: 1e-14}\n";
}

} // namespace

TEST_CASE("FMUs have the accuracy by default, by every route", "[.staged]") {
    const std::string spec =
        GENERATE("fmi2 me", "fmi2 cs order3 saves", "fmi3 cs order3 forward", "fmi2 cs hidden plain");
    CAPTURE(spec);
    const std::string metrics =
        "metrics: {x: 'value_at(left.x, 0.3)', top: max(left.x), spread: rms(left.x)}\n";
    const Results results = run_masses(spec, spec, metrics);
    const Results truth =
        run_study("model: studies/two_masses/two_masses.mo\nmethod: monolithic\nstep: 1e-4\n" + metrics);
    for (const char *name : {"x", "top", "spread"})
        CHECK_THAT(results.column(name)[0], WithinRel(truth.column(name)[0], 1e-4));
    CHECK(results.figure({"audit", "instances"}) == 1);
    CHECK(salvo_results_warning(results, 0) == nullptr);
}

TEST_CASE("Model Exchange is as accurate as equations", "[.staged][optimised]") {
    const auto [spec, derivatives] =
        GENERATE(table<std::string, std::string>({{"fmi2 me cs", "directional derivatives"},
                                                  {"fmi3 me", "directional derivatives"},
                                                  {"fmi2 me plain", "finite differences"},
                                                  {"fmi3 me flat", "finite differences"}}));
    CAPTURE(spec);
    const Results results = run_masses(spec, spec);
    CHECK_THAT(masses_error(results), WithinRel(full_accuracy, 0.1));
    CHECK_THAT(summary_of(results), Says("route 1: Model Exchange, with cubic inputs and " + derivatives));
    CHECK_THAT(salvo_results_summary_json(results), Says("\"route\": \"model_exchange\""));
}

TEST_CASE("an FMU that aborts on any attempt to roll back runs MISSILES to full accuracy", "[.staged]") {
    const std::string spec =
        GENERATE("fmi2 cs order3 forward", "fmi3 cs order3 forward saves", "fmi2 cs order3 forward stale");
    CAPTURE(spec);
    const Results results = run_masses(spec, spec);
    CHECK_THAT(masses_error(results), WithinRel(full_accuracy, 0.1));
    CHECK_THAT(summary_of(results), Says("route 2: Co-Simulation with states and derivatives, inputs cubic"));
}

TEST_CASE("Co-Simulation gets the highest input order that it follows, whatever it claims", "[.staged]") {
    const auto [spec, words, bound] = GENERATE(table<std::string, std::string, double>(
        {{"fmi2 cs order2", "inputs quadratic", 1e-8},
         {"fmi2 cs order1", "inputs linear", 1e-7},
         {"fmi2 cs interpolates", "inputs held at their mean", 1e-3},
         {"fmi3 cs interpolates stale", "inputs held at their mean", 1e-3}}));
    CAPTURE(spec);
    const Results results = run_masses(spec, spec);
    CHECK_THAT(summary_of(results), Says(words));
    CHECK(masses_error(results) < bound);
}

TEST_CASE("an FMU that shows nothing is extrapolated, to second order", "[.staged]") {
    const std::string spec = GENERATE("fmi2 cs hidden plain", "fmi3 cs flat");
    CAPTURE(spec);
    const Results results = run_masses(
        spec, spec,
        "step: [1e-3, 5e-4]\nmethod: [missiles, jacobi]\nrecord: {interval: 1e-2, variables: left.x}\n");
    CHECK_THAT(summary_of(results), Says("route 3: Co-Simulation with extrapolated outputs"));
    const Numbers errors = {masses_error(results, 0), masses_error(results, 2)};
    CHECK(errors[0] < 0.05 * masses_error(results, 1));
    CHECK(errors[0] / errors[1] > 3.5);
}

TEST_CASE("FMUs mix with equations, under each method", "[.staged]") {
    const auto [left, right] =
        GENERATE(table<std::string, std::string>({{"fmi3 me", "equations"},
                                                  {"equations", "fmi2 cs order3 saves"},
                                                  {"fmi2 cs order3 forward", "fmi2 me"},
                                                  {"fmi2 cs order3 saves forgetful", "fmi3 cs order3 saves"},
                                                  {"equations", "equations"}}));
    CAPTURE(left, right);
    const Results results = run_masses(
        left, right, "step: 1e-3\nmethod: [missiles, ifosmondi, jacobi]\nrecord: {variables: left.x}\n");
    CHECK_THAT(masses_error(results, 0), WithinRel(full_accuracy, 0.1));
    CHECK_THAT(masses_error(results, 1), WithinRel(full_accuracy, 0.1));
    CHECK_THAT(masses_error(results, 2), WithinRel(0.0580, 0.002)); // the paper's figure
}

TEST_CASE("nonlinear FMUs give what their equations give", "[.staged]") {
    const auto [spec, same] =
        GENERATE(table<std::string, double>({{"fmi2 me", 1e-10}, {"fmi3 cs order3 saves", 3e-7}}));
    CAPTURE(spec);
    const Folder folder;
    const std::string more = "step: 0.05\nmethod: [missiles, ifosmondi]\ncoupling_tolerance: 1e-12\n";
    const Numbers found = run_study(species(folder, spec) + more).column("final(prey.n)");
    const Numbers expected = run_study("model: studies/lotka_volterra/lotka_volterra.mo\nstop_time: "
                                       "5\nsolver: {rtol: 1e-12, atol: 1e-14}\n" +
                                       more)
                                 .column("final(prey.n)");
    CHECK_THAT(found[0], WithinAbs(expected[0], same));
    CHECK_THAT(found[1], WithinAbs(expected[1], 0.1 * same));
    CHECK(std::abs(expected[0] - expected[1]) > 1e-8);
}

TEST_CASE("adaptive steps work with and without rollback, and rows between them are accurate", "[.staged]") {
    const std::string spec = GENERATE("fmi2 me", "fmi2 cs order3 saves", "fmi3 cs order3 forward");
    CAPTURE(spec);
    const Results results = run_masses(spec, spec,
                                       "step_tolerance: [1e-5, 1e-7]\nmethod: [missiles, ifosmondi]\nrecord: "
                                       "{interval: 1e-2, variables: left.x}\n");
    for (int row = 0; row < 4; row++) {
        CHECK(masses_error(results, row) < (row < 2 ? 1e-5 : 1e-7));
        CHECK(results.column("steps")[row] < 2500);
    }
}

TEST_CASE("error() of black boxes compares with a quarter of the step, and says so", "[.staged]") {
    const Results results =
        run_masses("fmi2 me once", "fmi2 me",
                   "step: [4e-3, 2e-3]\nmethod: [missiles, jacobi]\nmetrics: {e: error(left.x)}\n");
    const Numbers expected =
        run_study(
            "model: studies/two_masses/two_masses.mo\nstep: [4e-3, 2e-3]\nmetrics: {e: error(left.x)}\n")
            .column("e");
    CHECK_THAT(results.column("e")[0], WithinRel(expected[0], 0.02));
    CHECK_THAT(results.column("e")[2], WithinRel(expected[1], 0.02));
    CHECK(results.column("e")[1] > 0.1);
    CHECK_THAT(summary_of(results), Says("the same instance at a quarter of the step"));
}

TEST_CASE("a Monte Carlo study of FMUs gives that of their equations, on any number of workers",
          "[.staged]") {
    const Folder folder;
    const std::string rest = "step: 2e-3\nsamples: {count: 12, seed: 3}\nmetrics:\n  peak: "
                             "max(abs(right.f))\n  then: value_at(right.v, 0.1234)\n"
                             "parameters: {left.m: {normal: {mean: 5, std: 0.3}}, right.x.start: [-3, -2]}\n";
    const Results expected = run_study("model: studies/two_masses/two_masses.mo\n" + rest);
    salvo_options options = test_options();
    options.threads = 3;
    const Results found = run_study(two_masses(folder, "fmi3 me", "fmi2 me") + rest, {}, options);
    for (int row = 0; row < 24; row++) {
        CHECK_THAT(found.column("peak")[row], WithinRel(expected.column("peak")[row], 1e-7));
        CHECK_THAT(found.column("then")[row], WithinRel(expected.column("then")[row], 1e-6));
    }
    options.threads = 1;
    CHECK(run_study(two_masses(folder, "fmi3 me", "fmi2 me") + rest, {}, options).column("peak") ==
          found.column("peak"));
}

TEST_CASE("an algebraic loop through FMUs starts consistent", "[.staged][optimised]") {
    const std::string spec = GENERATE("gain fmi2 me", "gain fmi3 cs plain");
    const Folder folder;
    // y = -3 y - y^3 + 16 + sin(t), whose fixed-point iteration runs away.
    const Results results =
        run_study("subsystems:\n" + subsystem(folder, "a", spec) + subsystem(folder, "b", spec) +
                  "connections: {a.u: b.y, b.u: a.y}\nparameters: {a.k: -3, a.cube: -1, a.b: 16, a.wave: "
                  "1}\nstep: 0.01\n");
    const Numbers y = results.trajectory("b.y"), t = results.trajectory("time");
    CHECK_THAT(y[0], WithinAbs(2, 1e-12));
    CHECK_THAT(4 * y.back() + std::pow(y.back(), 3), WithinAbs(16 + std::sin(t.back()), 1e-5));
    const std::string singular =
        "subsystems:\n" + subsystem(folder, "a", spec) + "connections: {a.u: a.y}\nparameters: {a.b: 1}\n";
    CHECK(run_study(singular).words("status")[0] == "singular");
}

TEST_CASE("salvo check prints what an FMU claims beside what it does", "[.staged]") {
    const Folder folder;
    folder.write("study.yaml",
                 two_masses(folder, "fmi2 me cs interpolates saves forgetful flat", "fmi3 cs order3 saves"));
    const std::string out = shell(folder, "salvo check study.yaml | tr -s ' '").out;
    CHECK_THAT(out,
               Says("provide time-dependent inputs yes, to order 3 yes, to order 3 yes, to order 3 no\n"));
    CHECK_THAT(out, Says("retrieve linearisation yes by differences yes no\n"));
    CHECK_THAT(out, Says("rollback yes, between events yes, between events yes no\n"));
    CHECK_THAT(out, Says(" rollback yes yes\n"));
}
