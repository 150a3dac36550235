// The audit of runs whose steps are given, against models whose answers are known.
#include "cli/project.hpp"

#include <cmath>

static std::string warnings_of(const Results &results) {
    std::string all;
    for (int i = 0; const char *warning = salvo_results_warning(results, i); i++) all += warning;
    return all;
}

// The audit must see the error of a run, and change none of its results.
static void check_audit(const char *model, const std::string &study, const std::string &metric,
                        double truth) {
    const Results results = run_model(model, study);
    REQUIRE(std::abs(results.column(metric)[0] / truth - 1) > 0.01);
    CHECK(results.figure({"numerical_error", metric}) > 0.005);
    CHECK(results.column(metric) == run_model(model, study, {"audit=0"}).column(metric));
    CHECK_THAT(warnings_of(results), Says("'" + metric + "' changes by"));
}

static const char oscillator[] = R"(model M
  parameter Real o = 300, w = 1;
  block A parameter Real o, w; input Real u; output Real x(start = o + 1, fixed = true);
  equation der(x) = w*(u - o); end A;
  block B parameter Real o, w; input Real u; output Real v(start = o, fixed = true);
  equation der(v) = w*(o - u); end B;
  A a(u = b.v, o = o, w = w);
  B b(u = a.x, o = o, w = w);
end M;)";
static const std::string swing = "stop_time: 100\nmetrics: {x: final(a.x) - o}\n";

TEST_CASE("the audit sees through an offset", "[device]") {
    const std::string step = GENERATE("step: 2", "step_tolerance: 0.1\nmax_step: 2");
    check_audit(oscillator, swing + step, "x", std::cos(100));
}

TEST_CASE("the audit refines steps that are cut shorter than `step`") {
    std::string model = oscillator;
    model.insert(model.find("end M;"), "  discrete Real n(start = 0, fixed = true);\n"
                                       "equation\n  when sample(2, 2) then n = pre(n) + 1; end when;\n");
    const Results results = run_model(model, swing + "step: 100");
    const double x = results.column("x")[0], error = std::abs(x - std::cos(100));
    REQUIRE(error > 0.01);
    CHECK(results.figure({"numerical_error", "x"}) > error / 2);
}

TEST_CASE("a variable that dies away gets no warning for its last digits") {
    const Results results = run_model(
        "model M\n  output Real x(start = 1, fixed = true);\nequation\n  der(x) = -50*x - x^3;\nend M;",
        "step: 0.1");
    CHECK(std::abs(results.column("final(x)")[0]) < 1e-8);
    CHECK(results.figure({"audit", "instances"}) == 1);
    CHECK(warnings_of(results).empty());
}

TEST_CASE("the audit's error is near the true one, and counts the verdicts within it") {
    const Results results = run_model(oscillator, swing + "step: 0.25\nrequirements: {low: x < 0.5}\n"
                                                          "parameters: {w: {from: 0.5, to: 1, count: 4000}}");
    const Numbers x = results.column("x"), w = results.column("w");
    double worst = 0;
    int misjudged = 0;
    for (size_t i = 0; i < x.size(); i++) {
        worst = std::max(worst, std::abs(x[i] - std::cos(100 * w[i])));
        misjudged += (x[i] < 0.5) != (std::cos(100 * w[i]) < 0.5);
    }
    const double error = results.figure({"numerical_error", "x"});
    CHECK(error > 0.5 * worst);
    CHECK(error < 1.1 * worst);
    const double marginal = results.figure({"verdicts", "low", "within_numerical_error"});
    CHECK(marginal >= std::max(misjudged, 1));
    CHECK(marginal < 40);
    CHECK(results.figure({"audit", "instances"}) == 32);
}

TEST_CASE("a coupling_error that harms no metric gets a warning only without the audit") {
    const std::string study =
        "stop_time: 100\nstep: 1\nparameters: {w: [0.9, 1]}\nmetrics: {level: mean(a.x)}";
    CHECK_THAT(warnings_of(run_model(oscillator, study, {"audit=0"})), Says("coupling_error is above"));
    CHECK(warnings_of(run_model(oscillator, study)).empty());
}

TEST_CASE("a coupling_error's warning names the connection, the time and the replay") {
    Project project;
    project.write("m.mo", R"(model M
  parameter Real at = 3;
  block A parameter Real at; output Real slow = sin(time/9), pulse = exp(-(time - at)^2); end A;
  block B input Real p, q; Real x(start = 1, fixed = true); equation der(x) = p + 1e-6*q; end B;
  A a(at = at);
  B b(p = a.slow, q = a.pulse);
end M;)");
    project.write("s.yaml", "model: m.mo\nstop_time: 20\nstep: 0.5\nparameters: {at: [13, 7.25]}\n"
                            "metrics: {x: final(b.x)}\nrecord: {variables: [b.x], interval: 1}");
    const std::string run = "salvo run s.yaml --device cpu -o ", warning = project(run + "out").err;
    const auto worst = static_cast<int>(project.figure("out", {"coupling_error", "max_instance"}));
    CHECK_THAT(warning, Says("from 'a.pulse' to 'b.q' at time") &&
                            Says("salvo run s.yaml --instance " + std::to_string(worst)));
    CHECK_THAT(project.figure("out", {"coupling_error", "max_time"}), WithinAbs(worst ? 7.25 : 13, 1));
}

TEST_CASE("a step-size study advises from its best method, and plots error against cost") {
    Project project;
    project.write("m.mo", oscillator);
    project.write("s.yaml",
                  "model: m.mo\nmethod: [jacobi, missiles]\nstep: [2, 1, 0.5, 0.25, 0.125]\n" + swing);
    const Outcome outcome = project("salvo run s.yaml --device cpu -o out");
    double longest = 0;
    for (const Strings &row : project.rows("out/instances.csv")) {
        if (row[1] == "missiles" && std::stod(row[6]) <= 1e-3) longest = std::max(longest, std::stod(row[2]));
    }
    CHECK(project.figure("out", {"coupling_error", "advised_step"}) == longest);
    CHECK_THAT(outcome.err, Says("should do with method = missiles"));
    CHECK(project.figure("out", {"convergence", "1", "macro_steps", "0"}) == 800);
    CHECK_THAT(project.read("out/report.html"), Says("against cost"));
}

TEST_CASE("the audit outlasts shards, a merge, a report and a resume") {
    Project project;
    project.write("m.mo", oscillator);
    project.write("s.yaml", "model: m.mo\nstep: 1\nparameters: {w: [0.1, 0.2, 1, 0.3]}\n" + swing);
    const std::string run = "salvo run s.yaml --device cpu -o ";
    REQUIRE(
        project(run + "whole && " + run + "out --shard 0/2 && " + run + "out --shard 1/2 && salvo merge out")
            .status == 0);
    const Outcome report = project("salvo report out");
    CHECK_THAT(report.err, Says("'x' changes by") && Says("in instance 2"));
    const double error = project.figure("whole", {"numerical_error", "x"});
    CHECK(project.figure("out", {"numerical_error", "x"}) == error);
    REQUIRE(project(run + "late --set audit=0 && " + run + "late --resume").status == 0);
    CHECK(project.figure("late", {"numerical_error", "x"}) == error);
    CHECK(project.read("late/instances.csv") == project.read("whole/instances.csv"));
}

TEST_CASE(
    "instances that the numerics failed are unknown, and those that an assertion failed are violations") {
    const char *model = R"(model M
  parameter Real k = 1;
  output Real x(start = 1, fixed = true);
equation
  der(x) = k*x^2;
  assert(k > -5, "k");
end M;)";
    // x = 1/(1 - k t), which has a pole before the end for k > 1.
    const Results results = run_model(model, "parameters: {k: [-9, -1, 0, 0.6, 0.7, 2, 3, 4]}\n"
                                             "metrics: {x1: final(x)}\nrequirements: {low: x1 < 2}");
    CHECK(results.figure({"verdicts", "low", "violated"}) == 3);
    CHECK(results.figure({"verdicts", "low", "unknown"}) == 3);
    CHECK(results.figure({"verdicts", "low", "violation_probability"}) == 0.375);
    CHECK(results.figure({"statistics", "0", "requirements", "low", "failure_probability"}) == 0.75);
    CHECK_THAT(salvo_results_summary(results), Says("between 37.5 % and 75 %"));
}
