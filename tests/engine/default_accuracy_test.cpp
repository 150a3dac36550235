// Default settings against closed forms, on models that are made to slip between steps or under tolerances.
#include "cli/project.hpp"
#include "engine/engine.hpp"

#include <cmath>

namespace {

const double pi = std::acos(-1.0), accuracy = 1e-4;

void check_near(const Results &results, const std::string &metric, double truth, int64_t row = 0) {
    INFO(metric);
    CHECK_THAT(results.column(metric).at(row), WithinRel(truth, accuracy));
    CHECK(salvo_results_warning(results, 0) == nullptr);
}

// A step at 0.3 into a second-order lag, with a period of 60 microseconds.
const std::string ringing = R"(model M
  parameter Real w = 1e5, d = 0.3;
  Real v(start = 0, fixed = true);
  output Real x(start = 0, fixed = true);
equation
  der(x) = w*v;
  der(v) = w*((if time < 0.3 then 0 else 1) - x - 2*d*v);
)";
const double overshoot = 1 + std::exp(-0.3 * pi / std::sqrt(0.91));

// Two subsystems that swing about `o`.
const char *const oscillator = R"(model M
  parameter Real o = 300, w = 1;
  block A parameter Real o, w; input Real u; output Real x(start = o + 1, fixed = true);
  equation der(x) = w*(u - o); end A;
  block B parameter Real o, w; input Real u; output Real v(start = o, fixed = true);
  equation der(v) = w*(o - u); end B;
  A a(u = b.v, o = o, w = w);
  B b(u = a.x, o = o, w = w);
end M;)";

const char *const lorenz = R"(model M
  Real x(start = 1, fixed = true), y(start = 1, fixed = true), z(start = 1, fixed = true);
equation
  der(x) = 10*(y - x);
  der(y) = x*(28 - z) - y;
  der(z) = x*y - 8*z/3;
end M;)";

} // namespace

TEST_CASE("a surge far shorter than a step is found, with a step given too", "[device][engines]") {
    const std::string steps = GENERATE("", "step: 0.002\n");
    const Results results =
        run_model(ringing + "end M;", steps + "metrics: {peak: max(x)}\nrequirements: {low: peak < 1.3}");
    CHECK_THAT(results.column("peak")[0], WithinRel(overshoot, steps.empty() ? accuracy : 1e-3));
    CHECK(results.column("low")[0] == 0);
}

TEST_CASE("a surge that comes through a chain of lags, and is gone again, is found", "[device][engines]") {
    const std::string steps = GENERATE("", "step: 0.002\n");
    const Results results = run_model(R"(model M
  parameter Real tau = 1e-5, start = 0;
  Real x[5](each start = 0, each fixed = true);
equation
  tau*der(x[1]) = (if time >= start then 1 else 0) - x[1];
  for i in 2:5 loop tau*der(x[i]) = x[i - 1] - x[i]; end for;
end M;)",
                                      steps + "parameters: {start: [0, 0.5]}\n" +
                                          "metrics: {peak: 'max(x[4] - x[5] + 0.01*time)'}");
    for (const size_t row : {0, 1})
        CHECK_THAT(results.column("peak")[row],
                   WithinRel(256 * std::exp(-4.0) / 24 + 0.01 * (0.5 * row + 4e-5),
                             steps.empty() ? accuracy : 1e-3));
}

TEST_CASE("an assertion that fails only for microseconds fails the instance") {
    const std::string model = ringing + "  assert(x < 1.36, \"too high\");\nend M;";
    CHECK(run_model(model, "parameters: {d: [0.3, 0.32]}").words("status") == Strings{"assertion", "ok"});
}

TEST_CASE("a signal whose period divides the run does not alias, and an offset hides no ripple") {
    const Results results = run_model(R"(model M
  Real T(start = 1e4, fixed = true);
equation
  der(T) = 0.1*cos(2*Modelica.Constants.pi*64*time);
end M;)",
                                      "stop_time: 4\nmetrics: {top: max(T) - 1e4, spread: std(T)}");
    check_near(results, "top", 0.1 / (128 * pi));
    check_near(results, "spread", 0.1 / (128 * pi * std::sqrt(2)));
}

TEST_CASE("a pulse of any width is found wherever it lies", "[device]") {
    const Results results = run_model(R"(model M
  parameter Real at = 1, width = 1;
  Real q(start = 0, fixed = true);
equation
  der(q) = 1/(width*cosh(min(abs(time - at)/width, 300))^2);
end M;)",
                                      "stop_time: 100\nmetrics: {area: final(q)}\n"
                                      "parameters: {at: [17.3, 50, 81.9], width: [0.5, 1e-2, 1e-4]}");
    for (int64_t row = 0; row < results.size(); row++) check_near(results, "area", 2, row);
}

TEST_CASE("a tiny state needs no nominal, beside a huge one, and as a recorded variable") {
    const Results results =
        run_model(R"(model M
  Real c(start = 0, fixed = true), p(start = 0, fixed = true);
equation
  der(c) = 3e-12 - 3e12*c^2;
  der(p) = 1e8 - p;
end M;)",
                  "metrics: {pressure: final(p)}\nrecord: {variables: [c], interval: 0.25}");
    const Numbers c = results.trajectory("c");
    for (int row = 0; row < 5; row++)
        CHECK_THAT(1e12 * c.at(row), WithinAbs(std::tanh(0.75 * row), accuracy));
}

TEST_CASE("a study with no metric has its recorded variables audited") {
    const Results results =
        run_model("model M Real y = 2 + time; end M;", "record: {variables: [y], interval: 0.5}");
    CHECK(results.trajectory("time") == Numbers{0, 0.5, 1});
    CHECK(results.trajectory("y") == Numbers{2, 2.5, 3});
    CHECK(results.figure({"audit", "instances"}) == 1);
}

TEST_CASE("a large instance hides no small one") {
    const Results results = run_model(R"(model M
  parameter Real w = 1;
  Real y(start = 0, fixed = true);
equation
  der(y) = w*cos(w*time)/w^2;
end M;)",
                                      "stop_time: 10\nparameters: {w: [1, 300]}\nmetrics: {top: max(y)}");
    check_near(results, "top", 1);
    check_near(results, "top", 1 / 9e4, 1);
}

TEST_CASE("a delay keeps a transient that is far shorter than itself", "[device][engines]") {
    std::string with_delay = ringing + "end M;";
    with_delay.insert(with_delay.find("equation"), "  Real late = delay(x, 0.5);\n");
    const Results results = run_model(with_delay, "metrics: {peak: max(late)}");
    check_near(results, "peak", overshoot);
}

TEST_CASE("a spike of one row in a measurement counts") {
    const Folder folder;
    const std::string file = folder.write("rig.csv", "time,y\n0,0\n41,0\n41.001,7\n41.002,0\n100,0\n");
    const Results results = run_model("model M Real x(start = 0, fixed = true); equation der(x) = 0; end M;",
                                      "stop_time: 100\nmeasurements: {rig: {file: '" + file +
                                          "'}}\n"
                                          "metrics: {worst: max(abs(x - rig)), area: integral(rig - x)}");
    check_near(results, "worst", 7);
    check_near(results, "area", 7e-3);
}

TEST_CASE("a chaotic metric says so, its verdict is unknown, and the others stand") {
    const Results results =
        run_model(lorenz, "stop_time: 100\nmetrics: {last: final(x), top: 'max(z, to = 1)'}\n"
                          "requirements: {right: last > 0, low: top < 60}");
    CHECK_THAT(salvo_results_warning(results, 0), Says("'last'") && Says("converge"));
    CHECK(results.figure({"verdicts", "right", "unknown"}) == 1);
    CHECK(results.column("right")[0] == 0);
    CHECK(results.column("low")[0] == 1);
    CHECK_THAT(salvo_results_summary(results), Says("UNKNOWN") && Says("PASS"));
}

TEST_CASE("no requirement passes within its numerical error of the limit") {
    // The greatest a.x is exactly 301.
    const Results results =
        run_model(oscillator, "stop_time: 20\nmetrics: {top: 'max(a.x, from = 1)'}\n"
                              "requirements: {under: top < 301, over: top > 301, near: top < 301.000001}");
    CHECK(results.column("under")[0] == 0);
    CHECK(results.column("over")[0] == 0);
    CHECK(results.column("near")[0] == 1);
}

TEST_CASE("accuracy is met in every instance, with fewer steps where less is asked", "[device]") {
    double fewer = 0;
    for (const double asked : {1e-2, 1e-6}) {
        const Results results = run_model(oscillator,
                                          "stop_time: 100\nstep: 2\nmetrics: {x: final(a.x) - o}\n"
                                          "parameters: {w: {from: 0.2, to: 1, count: 100}}",
                                          {"accuracy=" + std::to_string(asked)});
        const Numbers x = results.column("x"), w = results.column("w");
        for (size_t i = 0; i < x.size(); i++) CHECK(std::abs(x[i] - std::cos(100 * w[i])) < asked);
        CHECK(salvo_results_warning(results, 0) == nullptr);
        CHECK(results.column("steps").back() > fewer);
        fewer = results.column("steps").back();
    }
}

TEST_CASE("what each instance chooses is the same on any threads, in shards and replayed", "[optimised]") {
    Project project;
    project.write("m.mo", R"(model M
  parameter Real k = 1000;
  block A parameter Real k; input Real u; output Real x(start = 1, fixed = true); equation der(x) = -k*x*u; end A;
  block B input Real u; output Real y = u; end B;
  A a(u = b.y, k = k);
  B b(u = a.x);
end M;)");
    project.write("s.yaml", "model: m.mo\nstop_time: 10\nparameters: {k: [500, 0.01, 1e7, 3, 1e4, 40, 1]}\n"
                            "metrics: {area: integral(a.x)}\nrequirements: {small: area < 0.017034787}\n" +
                                std::string(GENERATE("", "method: missiles\n")));
    const std::string run = "salvo run s.yaml --device cpu -o ";
    project(run + "whole --threads 1; " + run + "out --threads 3 --shard 0/2; " + run +
            "out --shard 1/2; salvo merge out; " + run + "out --instance 2");
    const auto rows = project.rows("whole/instances.csv");
    CHECK_THAT(std::stod(rows.at(1).at(rows[1].size() - 2)), WithinRel(std::log(5001) / 500, accuracy));
    CHECK(project.rows("out/instances.csv") == rows);
    CHECK(project.rows("out/instance-2/instances.csv").at(1) == rows.at(3));
}

TEST_CASE("an accuracy must be a fraction, and excludes a step") {
    Project project;
    CHECK_THAT(project("salvo check decay.mo --set accuracy=2").err, Says("is a fraction"));
    CHECK_THAT(project("salvo check decay.mo --set accuracy=1e-3 --set step=1").err, Says("excludes step"));
}
