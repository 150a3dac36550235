// Reductions between the points and in windows, against closed forms.
#include "engine/engine.hpp"

namespace {

// x = offset + cos(2 pi t + phase), in one subsystem; y follows it in another.
const std::string wave =
    R"(model Wave parameter Real phase = 0, offset = 0; constant Real w = 2*Modelica.Constants.pi;
    block Swing parameter Real phase, offset; output Real x(start = offset + cos(phase)); Real v(start = -w*sin(phase));
    equation der(x) = v; der(v) = -w^2*(x - offset); end Swing;
    block Decay input Real x; Real y(start = 1); equation der(y) = -y + 0*x; end Decay;
    Swing a(phase = phase, offset = offset); Decay b(x = a.x); end Wave;)";

double worst(const Numbers &values, double truth) {
    double error = 0;
    for (const double value : values)
        error = std::isnan(value) ? INFINITY : std::fmax(error, std::fabs(value - truth));
    return error;
}

} // namespace

TEST_CASE("an extreme between two points is found to fourth order", "[device][engines]") {
    const std::string study =
        tight + "stop_time: 1.25\nparameters: {phase: {from: 0, to: 6, count: " + (brief() ? "3" : "61") +
        "}}\nmetrics: {high: max(a.x), low: min(a.x)}";
    const Results coarse = run_text(wave, study, {"step=0.125"}),
                  fine = run_text(wave, study, {"step=0.015625"});
    CHECK(worst(coarse.column("high"), 1) < 1e-3);
    CHECK(worst(coarse.column("low"), -1) < 1e-3);
    CHECK(worst(fine.column("high"), 1) < 1e-3 / 4096);
}

TEST_CASE("each reduction follows its argument between points, and in a window", "[device][engines]") {
    const Results results = run_text(wave, tight + R"(stop_time: 3
step: 0.023
parameters: {offset: 300, phase: 0.3}
metrics:
  when: time_of_max(a.x, from = 0.5, to = 1.6)
  edge: max(a.x - offset, from = 0.1, to = 0.4)
  area: integral(b.y, from = 0.31, to = 2.2)
  mean: mean(b.y, from = 1, to = 9)
  scatter: std(a.x)
  first: first_time(a.x < offset - 0.5 and time > 1)
  last: last_time(a.x > offset + 0.5, to = 2.5)
  grazes: count(a.x > offset + 0.9999)
  below: duration(not a.x > offset + 0.5)
  settled: settling_time(b.y, 0, 0.1)
  never: settling_time(b.y, 0, 0.01)
  fastest: max(der(a.x))
  outside: max(a.x, from = 4)
)");
    const double lead = 0.3 / (2 * M_PI);
    const std::map<std::string, double> expected = {{"edge", std::cos(0.2 * M_PI + 0.3)},
                                                    {"area", std::exp(-0.31) - std::exp(-2.2)},
                                                    {"mean", (std::exp(-1) - std::exp(-3)) / 2},
                                                    {"scatter", M_SQRT1_2},
                                                    {"first", 4.0 / 3 - lead},
                                                    {"last", 13.0 / 6 - lead},
                                                    {"grazes", 3},
                                                    {"below", 2},
                                                    {"settled", std::log(10)},
                                                    {"fastest", 2 * M_PI}};
    for (const auto &[name, value] : expected) {
        CAPTURE(name);
        CHECK_THAT(results.column(name)[0], WithinRel(value, 3e-6));
    }
    CHECK_THAT(results.column("when")[0], WithinAbs(1 - lead, 1e-5));
    CHECK(std::isnan(results.column("never")[0]));
    CHECK(std::isnan(results.column("outside")[0]));
}

TEST_CASE("a slope that lasts only a moment makes no peak and no area", "[engines]") {
    const Results results =
        run_text("model Quick Real x(start = 0); equation der(x) = 1e6*(1 - 0.01*time - x); end Quick;",
                 "step: 0.1\nmetrics: {high: max(x), area: integral(x)}");
    CHECK_THAT(results.column("high")[0], WithinAbs(1, 1e-4));
    CHECK_THAT(results.column("area")[0], WithinAbs(0.995, 0.051));
}

TEST_CASE("an offset hides no coupling error", "[engines]") {
    const Results results = run_text(R"(model M parameter Real o = 0;
        block A parameter Real o; input Real u; output Real x(start = o + 1); equation der(x) = u - o; end A;
        block B parameter Real o; input Real u; output Real v(start = o); equation der(v) = o - u; end B;
        A a(u = b.v, o = o); B b(u = a.x, o = o); end M;)",
                                     "stop_time: 100\nstep: 2\nparameters: {o: [0, 300]}");
    CHECK(results.column("coupling_error")[1] > 0.45 * results.column("coupling_error")[0]);
    CHECK(results.column("coupling_error")[1] > 0.01);
}

TEST_CASE("an output of the time alone is evaluated, from the first step on", "[device][engines]") {
    const char *model = R"(model M parameter Real phase = 0;
        block Source parameter Real phase; output Real y = cos(time + phase); end Source;
        block Sum input Real u; output Real x(start = 0); equation der(x) = u; end Sum;
        Source a(phase = phase); Sum b(u = a.y); end M;)";
    const std::string study = "stop_time: " + spell(2.5 * M_PI) + "\nparameters: {phase: [0, 1, 2]}\n";
    const Results fixed = run_text(model, study + "step: " + spell(M_PI / 4));
    // Over Hermite's cubics, a sinusoid's integral falls short by h^4/720.
    for (int phase = 0; phase < 3; phase++)
        CHECK_THAT(fixed.column("final(b.x)")[phase],
                   WithinRel((std::cos(phase) - std::sin(phase)) * (1 - std::pow(M_PI / 4, 4) / 720), 1e-5));
    if (brief()) return;
    const Results adaptive = run_text(model, study + "step_tolerance: 1e-7\nmax_step: 10");
    CHECK_THAT(adaptive.column("final(b.x)")[0], WithinAbs(1, 1e-6));
}

TEST_CASE("rows between the points hold the solver's tolerance, at a short step and a long one",
          "[device][engines]") {
    const Results results = run_text(wave, "stop_time: 1\nstep: [0.007, 0.3]\nrecord: {interval: 0.004, "
                                           "variables: [a.x, b.y]}");
    for (const int instance : {0, 1}) {
        const Numbers x = results.trajectory("a.x", instance), y = results.trajectory("b.y", instance);
        Numbers errors;
        for (int row = 0; row < static_cast<int>(x.size()); row++)
            errors.push_back(
                std::hypot(x[row] - std::cos(0.008 * M_PI * row), y[row] - std::exp(-0.004 * row)));
        CHECK(errors.size() == 251);
        CHECK(worst(errors, 0) < 5e-8);
    }
}

TEST_CASE("a failed instance names its subsystem and variable", "[device][engines]") {
    const char *model = R"(model M parameter Real pole = 0, drain = 0, offset = 9, rate = -1, root = 1;
        block A parameter Real rate; input Real u; output Real x(start = 1); Real z(start = 1);
        equation der(x) = -x + 1e-3*u; der(z) = rate*z; end A;
        block B parameter Real pole, drain, offset, root; input Real u; Real s(start = 0), v(start = 1), w(start = 1);
        output Real y = s, r = sqrt(offset - time);
        equation der(s) = v + u; der(v) = pole*v^2 + sqrt(root); der(w) = -drain + 0.1*sqrt(w); end B;
        A a(u = b.y, rate = rate); B b(u = a.x, pole = pole, drain = drain, offset = offset, root = root); end M;)";
    const auto [setting, variable] = GENERATE(table<std::string, std::string>({{"pole=2.5", "b.v"},
                                                                               {"drain=2", "b.w"},
                                                                               {"offset=0.55", "b.r"},
                                                                               {"rate=300", "a.z"},
                                                                               {"root=-1", "b.v"}}));
    if (staged() && variable == "a.z") return; // ARKODE follows it there in many steps
    CHECK_THAT(salvo_results_summary(run_text(model, "step: 0.1", {setting})),
               Says("in '" + variable + "' of the subsystem '" + variable[0] + "'"));
}
