// Adaptive macro-steps.
#include "engine/engine.hpp"

namespace {

const std::map<std::string, Strings> outputs = {
    {"two_masses", {"left.v", "left.x", "right.f"}},
    {"lotka_volterra", {"prey.n", "predator.n"}},
    {"quarter_car", {"road.z", "wheel.z", "wheel.f", "body.z", "body.v", "comfort.dose"}},
    {"rigid_link", {"driver.x", "driver.a", "load.f"}},
    {"servo", {"control.u", "motor.tau", "load.w"}},
    {"heat_rods", {"heater.T", "first.ql", "first.Tr", "second.ql", "second.Tr", "third.ql", "third.Tr"}},
    {"bump_stop", {"left.x", "right.f", "right.x"}}};

std::string worst_error(const std::string &model) {
    std::string worst = "0";
    for (const std::string &output : outputs.at(model))
        worst.insert(0, "max(error(" + output + "), ").append(")");
    return "metrics:\n  worst: " + worst + "\n";
}

// x'' = -x - 0.3 sign(x) from x = 1: arcs of circles about -0.3 and 0.3.
double relay_position(double time) {
    const double quarter = std::acos(0.3 / 1.3), halves = std::round(time / (2 * quarter));
    return (std::fmod(halves, 2) == 0 ? 1 : -1) * (1.3 * std::cos(time - halves * 2 * quarter) - 0.3);
}

} // namespace

TEST_CASE("adaptive steps meet their tolerance on every example, in few steps") {
    for (const auto &entry : outputs) {
        const std::string &model = entry.first;
        // The rods meet both tolerances at the usual longest step.
        const Results results =
            run_example(model, tight + "step_tolerance: [1e-5, 1e-7]\n" + worst_error(model),
                        model == "heat_rods" ? Strings{"max_step=1"} : Strings{});
        const Numbers worst = results.column("worst");
        CAPTURE(model);
        CHECK(worst[1] < 1e-5);
        CHECK(worst[1] < worst[0]);
        CHECK(results.column("steps")[1] < 2000);
    }
}

TEST_CASE("adaptive steps beat as many fixed ones over a bump, and find it after a long rest") {
    const std::string study = tight + worst_error("quarter_car");
    const Results adaptive = run_example("quarter_car", study + "step_tolerance: 1e-7");
    const Results fixed =
        run_example("quarter_car", study + "step: " + spell(4 / adaptive.column("steps")[0]));
    CHECK(100 * adaptive.column("worst")[0] < fixed.column("worst")[0]);
    const Results late = run_example("quarter_car", study + "step_tolerance: 1e-7\nstart_time: -20");
    CHECK(late.column("worst")[0] < 1e-5);
}

TEST_CASE("an oscillator driven through a relay follows its closed form", "[device][engines]") {
    const std::string method = GENERATE(each_of({"ifosmondi", "missiles"}));
    const Results results = run_text(
        R"(model M
        block Mass input Real f; output Real x(start = 1); Real v(start = 0); equation der(x) = v; der(v) = f - x; end Mass;
        block Relay input Real x; output Real f = if x > 0 then -0.3 else 0.3; end Relay;
        Mass mass(f = relay.f); Relay relay(x = mass.x); end M;)",
        "step_tolerance: 1e-7\nstop_time: 10\nrecord: {variables: [mass.x], interval: 0.25}\nmethod: " +
            method);
    CAPTURE(method);
    REQUIRE(results.words("status")[0] == "ok");
    CHECK(results.column("coupling_error")[0] < 1e-3);
    const Numbers time = results.trajectory("time"), x = results.trajectory("mass.x");
    REQUIRE(time.size() == 41);
    for (size_t i = 0; i < time.size(); i++) CHECK_THAT(x[i], WithinAbs(relay_position(time[i]), 1e-6));
}

TEST_CASE("what no step can resolve ends with a status", "[engines]") {
    // The relay drives x to 0 at time 1, and then chatters for ever, with no event to say so.
    const std::string sliding = R"(model M
        block Plant input Real f; output Real x(start = 1); equation der(x) = f; end Plant;
        block Relay input Real x; output Real f = if noEvent(x > 0) then -1 else 1; end Relay;
        Plant plant(f = relay.f); Relay relay(x = plant.x); end M;)";
    const Results adaptive = run_text(
        sliding,
        "stop_time: 2\nstep_tolerance: 1e-6\nstep_limit: 2000\nrecord: {variables: [plant.x], interval: 1}");
    CHECK(adaptive.words("status")[0] == "step_limit");
    CHECK_THAT(adaptive.column("end_time")[0], WithinAbs(1, 1e-3));
    const Results iterated = run_text(sliding, "stop_time: 2\nstep: 0.07\nmethod: ifosmondi");
    CHECK(iterated.words("status")[0] == "not_converged");
}

TEST_CASE("ifosmondi converges on stiff subsystems at the default tolerances", "[engines]") {
    const std::string study = "method: ifosmondi\nstop_time: 0.2\nmetrics: {w: final(load.w)}\n";
    const Results usual = run_example("servo", study);
    CHECK(usual.words("status")[0] == "ok");
    CHECK_THAT(usual.column("w")[0], WithinRel(run_example("servo", study + tight).column("w")[0], 1e-7));
}
