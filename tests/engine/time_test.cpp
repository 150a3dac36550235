// Time grids, switches, reductions and recording, against closed forms.
#include "engine/engine.hpp"

namespace {

// After `at`, the source is 1, so y is the time since then and z half its square.
const std::string ramp = R"(model Ramp
    block Source parameter Real at = 0.7; output Real u = if time > at then 1 else 0;
        output Real w = if at <= time then 1 else 0; end Source;
    block Integrator input Real u; output Real y(start = 0); equation der(y) = u; end Integrator;
    Source source; Integrator first(u = source.u), second(u = first.y); end Ramp;)";
const std::string watched = R"(metrics:
  area: integral(source.u)
  alike: max(abs(source.u - source.w))
  when: first_time(source.u > 0.5)
  until: last_time(source.u < 0.5)
  z: final(second.y)
)";

void check_ramp(const Results &results, double at, const Numbers &times, double tolerance = 1e-12) {
    REQUIRE(results.words("status")[0] == "ok");
    const Numbers time = results.trajectory("time"), y = results.trajectory("first.y");
    REQUIRE(time == times);
    for (size_t i = 0; i < time.size(); i++)
        CHECK_THAT(y[i], WithinAbs(std::fmax(0, time[i] - at), tolerance));
    const double since = std::fmax(0, times.back() - at);
    CHECK(results.column("end_time")[0] == times.back());
    CHECK_THAT(results.column("z")[0], WithinAbs(since * since / 2, tolerance));
    CHECK_THAT(results.column("area")[0], WithinAbs(since, tolerance));
    CHECK(results.column("alike")[0] == 0);
}

Numbers grid(double start, double step, int steps, double stop) {
    Numbers times;
    for (int n = 0; n < steps; n++) times.push_back(start + n * step);
    times.push_back(stop);
    return times;
}

} // namespace

TEST_CASE("awkward steps, starts and switches give the right times, rows and values", "[device][engines]") {
    auto run = [](const Strings &overrides) { return run_text(ramp, watched, overrides); };
    SECTION("a switch that misses a point by one ulp replaces it") {
        const Results results = run({"step=0.01"});
        Numbers times = grid(0, 0.01, 100, 1);
        REQUIRE(times[70] > 0.7);
        times[70] = 0.7;
        check_ramp(results, 0.7, times);
        CHECK(results.column("steps")[0] == 100);
        CHECK(results.column("when")[0] == 0.7);
        CHECK(results.column("until")[0] == 0.7);
        CHECK(results.trajectory("source.u")[69] == 0);
        CHECK(results.trajectory("source.u")[70] == 1);
    }
    SECTION("a switch inside a step cuts it and adds no row") {
        const double at = GENERATE(0.25, 0.2000011, 0.2999989, 1e-9, 1 - 1e-9);
        const Results results = run({"step=0.1", "source.at=" + spell(at)});
        check_ramp(results, at, grid(0, 0.1, 10, 1));
        CHECK(results.column("steps")[0] == 11);
        CHECK(results.column("when")[0] == at);
    }
    SECTION("a switch at the start has passed, and one at the stop time is never reached") {
        check_ramp(run({"step=0.1", "source.at=0"}), 0, grid(0, 0.1, 10, 1));
        check_ramp(run({"step=0.1", "source.at=1"}), 1, grid(0, 0.1, 10, 1));
    }
    SECTION("a stop time that is no multiple of the step") {
        check_ramp(run({"step=0.3"}), 0.7, grid(0, 0.3, 4, 1));
        check_ramp(run({"step=0.25", "stop_time=1.0000001"}), 0.7, grid(0, 0.25, 4, 1.0000001));
        check_ramp(run({"step=0.25", "stop_time=1.00001"}), 0.7, grid(0, 0.25, 5, 1.00001));
    }
    SECTION("a step longer than the run") {
        check_ramp(run({"step=5"}), 0.7, {0, 1});
        check_ramp(run({"step=1e12"}), 0.7, {0, 1});
    }
    SECTION("a step of 1/60") {
        Numbers times = grid(0, 1.0 / 60, 60, 1);
        times[42] = 0.7;
        check_ramp(run({"step=" + spell(1.0 / 60)}), 0.7, times);
    }
    SECTION("a start at 1e6") {
        const double at = 1e6 + 0.705;
        check_ramp(run({"start_time=1e6", "stop_time=1000001.3", "step=0.01", "source.at=" + spell(at)}), at,
                   grid(1e6, 0.01, 130, 1000001.3), 1e-9);
    }
}

TEST_CASE("instances with different steps and stop times share a batch", "[device][engines]") {
    const Results results = run_text(
        ramp, "method: [missiles, monolithic]\nstep: [0.3, 0.07]\nstop_time: [0.5, 1, 2.1]\n" + watched);
    const Numbers stop = results.column("stop_time"), z = results.column("z");
    REQUIRE(z.size() == 12);
    CHECK(results.column("end_time") == stop);
    for (size_t i = 0; i < z.size(); i++)
        CHECK_THAT(z[i], WithinAbs(std::pow(std::fmax(0, stop[i] - 0.7), 2) / 2, 1e-12));
}

TEST_CASE("kinks in time are switches too") {
    const Results results = run_text(R"(model M parameter Real rate = -2;
        output Real a(start = 0), b(start = 0), c(start = 0), d(start = 0);
        equation der(a) = min(time, 0.25); der(b) = abs(time - 0.45); der(c) = sign(time - 0.65);
        der(d) = if rate*time + 1.7 > 0 then 1 else 0; end M;)",
                                     "step: 0.2\nparameters: {rate: [-2, 0, 1]}");
    CHECK_THAT(results.column("final(a)")[0], WithinAbs(0.25 * 0.25 / 2 + 0.25 * 0.75, 1e-14));
    CHECK_THAT(results.column("final(b)")[0], WithinAbs((0.45 * 0.45 + 0.55 * 0.55) / 2, 1e-14));
    CHECK_THAT(results.column("final(c)")[0], WithinAbs(0.35 - 0.65, 1e-14));
    const Numbers d = results.column("final(d)"), expected = {0.85, 1, 1};
    for (size_t i = 0; i < d.size(); i++) CHECK_THAT(d[i], WithinAbs(expected[i], 1e-14));
}

TEST_CASE("reductions and recorded rows match closed forms, between points too", "[device][engines]") {
    // x = sin(time), by two subsystems; `fast` is far faster than the step, which no interpolation would
    // follow.
    const std::string model = R"(model M
        block A input Real v; output Real x(start = 0); Real fast(start = 1); equation der(x) = v; der(fast) = -100*fast; end A;
        block B input Real x; output Real v(start = 1); equation der(v) = -x + 1e-300*v^3; end B;
        A a(v = b.v); B b(x = a.x); end M;)";
    const std::string study = R"(step: 0.05
stop_time: 3
solver: {rtol: 1e-10, atol: 1e-12}
record: {variables: [a.x, a.fast], interval: 0.0713}
metrics:
  top: max(a.x)
  low: min(b.v)
  mean: mean(a.x)
  rms: rms(a.x)
  peak_time: time_of_max(a.x)
  early: value_at(a.fast, 0.013)
  outside: value_at(a.x, 3.1)
  never: first_time(a.x > 2)
  accuracy: error(a.x)
)";
    const Results results =
        run_text(model, study, {"method=" + std::string(GENERATE(each_of({"missiles", "monolithic"})))});
    const Numbers time = results.trajectory("time"), x = results.trajectory("a.x"),
                  fast = results.trajectory("a.fast");
    REQUIRE(time == grid(0, 0.0713, 43, 3));
    for (size_t i = 0; i < time.size(); i++) {
        CHECK_THAT(x[i], WithinAbs(std::sin(time[i]), 2e-7));
        CHECK_THAT(fast[i], WithinAbs(std::exp(-100 * time[i]), 1e-9));
    }
    auto metric = [&](const char *name) { return results.column(name)[0]; };
    CHECK_THAT(metric("top"), WithinAbs(1, 2e-7));
    CHECK_THAT(metric("low"), WithinAbs(std::cos(3.0), 2e-7));
    CHECK_THAT(metric("mean"), WithinAbs((1 - std::cos(3.0)) / 3, 2e-7));
    CHECK_THAT(metric("rms"), WithinAbs(std::sqrt(0.5 - std::sin(6.0) / 12), 2e-7));
    CHECK_THAT(metric("peak_time"), WithinAbs(std::acos(0.0), 1e-6));
    CHECK_THAT(metric("early"), WithinAbs(std::exp(-1.3), 1e-9));
    CHECK(std::isnan(metric("outside")));
    CHECK(std::isnan(metric("never")));
    CHECK(metric("accuracy") < 2e-7);
}

TEST_CASE("a sliver of a step leaves no noise in the next") {
    const Results results =
        run_text(R"(model M parameter Real at = 0.5;
        block A input Real v; parameter Real at; output Real x(start = 0); Real late(start = 0);
        equation der(x) = v; der(late) = if time > at then 1 else 0; end A;
        block B input Real x; output Real v(start = 1); equation der(v) = -sin(x); end B;
        A a(v = b.v, at = at); B b(x = a.x); end M;)",
                 "step: 0.1\nparameters: {at: [0.5, 0.49999, 0.4999998]}\nmetrics: {x: final(a.x)}");
    for (double x : results.column("x")) CHECK_THAT(x, WithinAbs(results.column("x")[0], 1e-9));
}
