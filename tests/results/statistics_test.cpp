#include "support/run.hpp"

extern "C" {
#include "results/convergence.h"
}

#include <algorithm>
#include <iostream>
#include <numeric>

static const char ishigami[] = R"mo(model Ishigami
  parameter Real x1 = 0, x2 = 0, x3 = 0, limit = 10, most = 1e9;
  output Real y = sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1);
equation
  assert(x3 < most, "x3 is too large");
  annotation(experiment(StopTime = 1, Interval = 1));
end Ishigami;
)mo";

static Results run_ishigami(const Strings &overrides) {
    return run_model(
        ishigami,
        "parameters:\n  x1: &angle {uniform: {min: -3.141592653589793, max: 3.141592653589793}}\n"
        "  x2: *angle\n  x3: *angle\n"
        "metrics: {y: final(y), step_up: floor(x1), root: sqrt(x1)}\nrequirements: {low: x1 < limit}\n",
        overrides);
}

// A figure of the first point: {"metrics", "y", "mean"}.
static double statistic(const Results &results, Strings path, const std::string &point = "0") {
    path.insert(path.begin(), {"statistics", point});
    return results.figure(path);
}

static bool covers(const Results &results, Strings path, double truth) {
    path.back() += "_interval";
    path.emplace_back("0");
    double low = statistic(results, path);
    path.back() = "1";
    return low <= truth && truth <= statistic(results, path);
}

// The closed forms of the Ishigami function's partial variances.
static const double pi4 = std::pow(M_PI, 4), v1 = 0.5 * std::pow(1 + 0.1 * pi4 / 5, 2), v2 = 49.0 / 8;
static const double v13 = 0.01 * pi4 * pi4 * 8 / 225, variance = v1 + v2 + v13;
static const std::vector<std::pair<Strings, double>> sobol_indices = {
    {{"metrics", "y", "sobol", "x1", "first_order"}, v1 / variance},
    {{"metrics", "y", "sobol", "x2", "first_order"}, v2 / variance},
    {{"metrics", "y", "sobol", "x3", "first_order"}, 0},
    {{"metrics", "y", "sobol", "x1", "total"}, (v1 + v13) / variance},
    {{"metrics", "y", "sobol", "x2", "total"}, v2 / variance},
    {{"metrics", "y", "sobol", "x3", "total"}, v13 / variance}};

TEST_CASE("the Ishigami function gives its known Sobol indices, with each design") {
    const std::string design = GENERATE("random", "lhs", "sobol");
    Results results = run_ishigami({"samples={count: 16384, sensitivity: true, design: " + design + "}"});
    CHECK(results.size() == 5 * 16384);
    for (const auto &[path, truth] : sobol_indices) {
        CAPTURE(design, path);
        CHECK(covers(results, path, truth));
        CHECK_THAT(statistic(results, path), WithinAbs(truth, design == "sobol" ? 0.005 : 0.03));
    }
}

TEST_CASE("with the random design, intervals cover the truth about 95 times in 100") {
    auto truths = sobol_indices;
    truths.insert(truths.end(), {{{"metrics", "y", "mean"}, 3.5},
                                 {{"metrics", "y", "std"}, std::sqrt(variance)},
                                 {{"requirements", "low", "failure_probability"}, (M_PI - 2) / (2 * M_PI)}});
    std::vector<int> hits(truths.size());
    for (int seed = 0; seed < 200; seed++) {
        Results results = run_ishigami(
            {"limit=2", "samples={count: 512, sensitivity: true, seed: " + std::to_string(seed) + "}"});
        for (size_t i = 0; i < truths.size(); i++)
            hits[i] += covers(results, truths[i].first, truths[i].second);
    }
    for (size_t i = 0; i < truths.size(); i++) {
        CAPTURE(truths[i].first);
        CHECK_THAT(hits[i], WithinAbs(190, 9)); // three standard deviations
    }
}

TEST_CASE("replicates give lhs and sobol intervals that cover the truth, and sobol far narrower ones") {
    const std::string design = GENERATE("lhs", "sobol");
    auto truths = sobol_indices;
    truths.insert(truths.end(), {{{"metrics", "y", "mean"}, 3.5},
                                 {{"metrics", "y", "std"}, std::sqrt(variance)},
                                 {{"metrics", "root", "mean"}, 2 * std::sqrt(M_PI) / 3},
                                 {{"requirements", "low", "failure_probability"}, (M_PI - 2) / (2 * M_PI)}});
    std::vector<int> hits(truths.size());
    for (int seed = 0; seed < 100; seed++) {
        const Results results = run_ishigami(
            {"limit=2", "samples={count: 512, replicates: 16, sensitivity: true, design: " + design +
                            ", seed: " + std::to_string(seed) + "}"});
        for (size_t i = 0; i < truths.size(); i++)
            hits[i] += covers(results, truths[i].first, truths[i].second);
    }
    for (size_t i = 0; i < truths.size(); i++) {
        CAPTURE(design, truths[i].first);
        CHECK(hits[i] >= 88); // three standard deviations below 95
    }
    auto width = [&](const std::string &more) {
        const Results results = run_ishigami({"samples={count: 4096, design: " + design + more + "}"});
        return statistic(results, {"metrics", "root", "mean_interval", "1"}) -
               statistic(results, {"metrics", "root", "mean"});
    };
    CHECK(width(", replicates: 16") < width("") / 10);
}

TEST_CASE("16 replicates of 256 sobol samples narrow a smooth mean's interval tenfold", "[.statistics]") {
    double narrowing = 0;
    int hits = 0;
    for (int seed = 0; seed < 100; seed++) {
        const std::string samples = "samples={count: 4096, design: sobol, seed: " + std::to_string(seed);
        const Strings study = {"metrics={y: 'exp((x1 + x2 + x3)/6)'}", samples + "}"};
        const Results one = run_ishigami(study),
                      split = run_ishigami({study[0], samples + ", replicates: 16}"});
        auto reach = [](const Results &results) {
            return statistic(results, {"metrics", "y", "mean_interval", "1"}) -
                   statistic(results, {"metrics", "y", "mean"});
        };
        narrowing += reach(one) / reach(split) / 100;
        hits += covers(split, {"metrics", "y", "mean"}, std::pow(std::sinh(M_PI / 6) / (M_PI / 6), 3));
    }
    std::cout << "replicates: " << narrowing << " times narrower, covered " << hits << " of 100\n";
    CHECK(narrowing >= 10);
    CHECK(hits >= 90);
}

static void check_description(const Results &results, const std::string &metric) {
    CAPTURE(metric, results.size());
    Numbers column = results.column(metric), sorted;
    std::copy_if(column.begin(), column.end(), std::back_inserter(sorted),
                 [](double x) { return !std::isnan(x); });
    std::sort(sorted.begin(), sorted.end());
    auto figure = [&](const char *key) { return statistic(results, {"metrics", metric, key}); };
    const double count = static_cast<double>(sorted.size()),
                 mean = std::accumulate(sorted.begin(), sorted.end(), 0.0) / count;
    double squares = 0;
    for (double value : sorted) squares += (value - mean) * (value - mean);
    CHECK(figure("count") == count);
    CHECK(figure("left_out") == column.size() - sorted.size());
    CHECK_THAT(figure("mean"), WithinAbs(mean, 1e-10));
    CHECK_THAT(figure("std"), WithinRel(std::sqrt(squares / (count - 1)), 1e-10));
    CHECK(figure("min") == sorted.front());
    CHECK(column.at(figure("max_instance")) == sorted.back());
    for (int percent : {1, 5, 25, 50, 75, 95, 99}) {
        const double place = percent / 100.0 * (count - 1), below = sorted[static_cast<size_t>(place)];
        const double expected =
            below + (place - std::floor(place)) * (sorted[static_cast<size_t>(place) + 1] - below);
        CHECK(statistic(results, {"metrics", metric, "quantiles", "p" + std::to_string(percent)}) ==
              expected);
    }
}

TEST_CASE("moments, extremes and quantiles are exact, also beyond what is held in memory") {
    Results results = run_ishigami({GENERATE("samples.count=11", "samples.count=140000")});
    for (const char *metric : {"y", "step_up", "root"}) check_description(results, metric);
    CHECK_THAT(statistic(results, {"metrics", "root", "rank_correlation", "x1"}), WithinAbs(1, 1e-12));
    CHECK_THAT(salvo_results_warning(results, 0), Says("'root' has no value in"));
}

TEST_CASE("a rank correlation shares ranks among ties") {
    Folder folder;
    std::string table = folder.write("cases.csv", "x1,x2\n0.5,3\n0.7,1\n1.5,2\n2.5,2\n2.6,5\n");
    Results results = run_ishigami({"parameters={}", "table=" + table});
    // The ranks are 1.5 1.5 3 4.5 4.5 and 4 1 2.5 2.5 5.
    CHECK_THAT(statistic(results, {"metrics", "step_up", "rank_correlation", "x2"}),
               WithinRel(3.75 / std::sqrt(9 * 9.5), 1e-14));
}

TEST_CASE("each point has its own statistics, and failed instances fail every requirement", "[device]") {
    Results results = run_ishigami({"most=[1e9, 0]", "samples={count: 100, design: lhs}"});
    CHECK(statistic(results, {"requirements", "low", "failures"}) == 0);
    CHECK_THAT(statistic(results, {"requirements", "low", "failure_probability_interval", "1"}),
               WithinRel(1 - std::pow(0.025, 0.01), 1e-12));
    CHECK(statistic(results, {"at", "most"}, "1") == 0);
    CHECK(statistic(results, {"requirements", "low", "failures"}, "1") == 50);
    CHECK(statistic(results, {"metrics", "y", "left_out"}, "1") == 50);
    CHECK(results.figure({"status", "assertion"}) == 50);
    CHECK_THAT(salvo_results_summary(results), Says("assertion \"x3 is too large\""));
}

static Results run_example(const std::string &name, const Strings &overrides = {}) {
    Strings all = {"model=studies/" + name + "/" + name + ".mo"};
    all.insert(all.end(), overrides.begin(), overrides.end());
    return run_study(read_file(source_path("studies/" + name + "/convergence.yaml")), all);
}

TEST_CASE("the observed orders are those of the methods") {
    Results masses = run_example("two_masses");
    CHECK_THAT(masses.figure({"convergence", "0", "metrics", "position_error", "order"}), WithinAbs(4, 0.1));
    CHECK_THAT(masses.figure({"convergence", "1", "metrics", "position_error", "order"}), WithinAbs(1, 0.1));
    CHECK(masses.figure({"convergence", "1", "largest_step", "accurate"}) == 2e-5);
    Results prey = run_example("lotka_volterra");
    CHECK_THAT(prey.figure({"convergence", "0", "metrics", "prey_error", "order"}), WithinAbs(3, 0.1));
    CHECK_THAT(prey.figure({"convergence", "2", "metrics", "prey_error", "order"}), WithinAbs(4, 0.2));
}

TEST_CASE("the fit of an order leaves out unresolved steps, and finds where the floor begins") {
    Numbers steps = {1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1};
    Numbers errors = {2e-9, 0.5e-9, 1e-9, 2.8e-9, 1e-7, 2.7e-6, 1e-4, 50, NAN},
            coupling = {0, 0, 0, 0, 0, 0, 0, 1, NAN};
    Curve curve{};
    curve.errors = errors.data();
    curve_fit(&curve, steps.data(), coupling.data(), 9, false);
    CHECK_THAT(curve.order, WithinAbs(3, 0.02));
    CHECK(Numbers{curve.fitted_from, curve.fitted_to} == Numbers{3e-4, 1e-2});
    CHECK_THAT(curve.floor_error, WithinRel(1e-9, 1e-9));
    CHECK_THAT(curve.floor_step, WithinRel(std::cbrt(1e-11), 0.02));
    std::fill(errors.begin(), errors.end(), 1e-9);
    curve_fit(&curve, steps.data(), coupling.data(), 9, false);
    CHECK(std::isnan(curve.order));
}

static void check_none_wrong_in_silence(const Results &results, const Strings &metrics) {
    Numbers estimates = results.column("coupling_error");
    int wrong = 0, silent = 0;
    for (const std::string &metric : metrics) {
        Numbers errors = results.column(metric);
        for (size_t i = 0; i < errors.size(); i++) {
            wrong += errors[i] > 0.1;
            silent += errors[i] > 0.1 && !(estimates[i] >= 1e-3);
        }
    }
    CHECK(wrong > 0);
    CHECK(silent == 0);
    CHECK_THAT(salvo_results_warning(results, 0), Says("coupling_error is above 0.001"));
}

TEST_CASE("no instance that is 10 % off goes without a warning") {
    const std::string methods = "method: [missiles, jacobi, ifosmondi]\n";
    check_none_wrong_in_silence(
        run_study("model: studies/two_masses/two_masses.mo\nstep: [1e-2, 3e-3, 1e-3, 2e-4]\n" + methods +
                  "parameters:\n  right.cc: {from: 1e3, to: 1e6, count: 10, scale: log}\n"
                  "  right.dc: {from: 1, to: 1e3, count: 7, scale: log}\n"
                  "metrics: {x: error(left.x), v: error(left.v), f: error(right.f)}"),
        {"x", "v", "f"});
    const char *contact = R"(model Contact
  block A
    input Real q;
    output Real T(start = 301, fixed = true);
  equation
    der(T) = -q;
  end A;
  block B
    input Real Ta;
    output Real q = 1000*(Ta - T);
    Real T(start = 300, fixed = true);
  equation
    0.01*der(T) = q - (T - 300);
  end B;
  A a(q = b.q);
  B b(Ta = a.T);
end Contact;)";
    check_none_wrong_in_silence(
        run_model(contact, methods + "step: 0.01\ncontrol_order: [0, 1, 2]\nstop_time: [0.1, 1, 5]\n"
                                     "metrics: {a: error(a.T), b: error(b.T), q: error(b.q)}"),
        {"a", "b", "q"});
}

TEST_CASE("a comparison of steps alone counts the poor ones, with no warning") {
    const Results results = run_study("model: studies/two_masses/two_masses.mo\nstep: [2e-2, 1e-3]\n"
                                      "metrics: {x: error(left.x), v: error(left.v), f: error(right.f)}");
    CHECK(results.column("coupling_error")[0] > 1e-3);
    CHECK(salvo_results_warning(results, 0) == nullptr);
}

TEST_CASE("steps that resolve the coupling get no warning, and a row each") {
    const std::string key = GENERATE("step", "step_tolerance");
    const Results results =
        run_study("model: studies/quarter_car/quarter_car.mo", {key + (key == "step" ? "=1e-3" : "=1e-5")});
    CHECK(results.column("coupling_error")[0] < 1e-3);
    CHECK(salvo_results_warning(results, 0) == nullptr);
    // Adaptive or not, a single run keeps a row for every step.
    CHECK(results.trajectory("time").size() == results.column("steps")[0] + 1);
    CHECK(results.trajectory("time").back() == 4);
    CHECK(std::isnan(results.column("step")[0]) == (key != "step"));
}
