// Events, against closed forms and against OpenModelica (tests/data/expected).
#include "engine/engine.hpp"

namespace {

std::vector<Strings> read_rows(const std::string &model) {
    std::vector<Strings> rows;
    std::istringstream file(read_file(source_path("tests/data/expected/" + model + ".csv")));
    for (std::string line; std::getline(file, line);) {
        std::istringstream cells(line);
        rows.emplace_back();
        for (std::string cell; std::getline(cells, cell, ',');) rows.back().push_back(cell);
    }
    return rows;
}

// One instance stops at each expected time.
void check_example(const std::string &model, double step, const std::string &method, double tolerance) {
    const std::vector<Strings> rows = read_rows(model);
    const size_t times = !brief() ? rows.size() - 1 : model == "bouncing_ball" ? 3 : 1;
    std::string study =
        "solver: {rtol: 1e-10}\nmethod: " + method + "\nstep: " + spell(step) + "\nstop_time: [";
    for (size_t r = 1; r <= times; r++) study += rows[r][0] + (r < times ? ", " : "]\nmetrics:\n");
    for (size_t k = 1; k < rows[0].size(); k++)
        study += "  v" + std::to_string(k) + ": final(" + rows[0][k] + ")\n";
    const Results results = run_example(model, study);
    for (size_t k = 1; k < rows[0].size(); k++) {
        double size = 0;
        for (size_t r = 1; r < rows.size(); r++) size = std::fmax(size, std::fabs(std::stod(rows[r][k])));
        for (size_t r = 1; r <= times; r++) {
            CAPTURE(model, method, rows[0][k], rows[r][0]);
            CHECK_THAT(results.column("v" + std::to_string(k))[r - 1],
                       WithinAbs(std::stod(rows[r][k]), tolerance * size));
        }
    }
}

// The slope of log(error) against log(step), where each step is half the one before.
double observed_order(const Numbers &errors) {
    return std::log2(errors.front() / errors.back()) / static_cast<double>(errors.size() - 1);
}

const std::string ball = R"(model Drop
    block Ball parameter Real e = 0.8, height = 1; input Real pull; output Real z(start = height), v(start = 0);
        Integer n(start = 0); discrete Real last(start = 0);
    equation der(z) = v; der(v) = pull;
        when z < 0 then reinit(v, -e*pre(v)); n = pre(n) + 1; last = time; end when; end Ball;
    block Field input Real z; output Real pull = -2 + 1e-30*z; end Field;
    Ball ball(pull = field.pull); Field field(z = ball.z); end Drop;)";
const std::string ball_metrics =
    "metrics: {n: final(ball.n), last: final(ball.last), fastest: max(ball.v)}\n";

} // namespace

TEST_CASE("the four models with events agree with OpenModelica", "[device][engines]") {
    const auto [model, interval] = GENERATE(table<std::string, double>({{"bouncing_ball", 1e-2},
                                                                        {"buck_converter", 2.5e-6},
                                                                        {"digital_drive", 5e-4},
                                                                        {"thermostat_house", 60}}));
    check_example(model, interval / 4, "missiles", 1e-6);
    if (!staged() && !on_gpu()) check_example(model, interval / 4, "monolithic", 1e-6);
}

TEST_CASE("a ball bounces when it should, by every method", "[device][engines][optimised]") {
    const std::string steps = GENERATE(each_of(
        {"step: 0.3\nmethod: [missiles, ifosmondi, jacobi, monolithic]\n", "step_tolerance: 1e-6\n"}));
    const Results results = run_text(ball, steps + ball_metrics + "stop_time: 5\n");
    for (int64_t i = 0; i < results.size(); i++) {
        CAPTURE(steps, i);
        CHECK(results.column("n")[i] == 4);
        CHECK_THAT(results.column("last")[i], WithinAbs(1 + 2 * (0.8 + 0.64 + 0.512), 2e-6));
        CHECK_THAT(results.column("fastest")[i], WithinAbs(1.6, 1e-6));
    }
}

TEST_CASE("events that never end are named, and the limit is kept", "[engines]") {
    const std::string study = "step: 0.3\n" + ball_metrics;
    SECTION("a ball that bounces without end") {
        const Results results = run_text(ball, study + "stop_time: 12\nparameters: {ball.e: [0.3, 0.8]}");
        CHECK(results.words("status") == Strings{"chattering", "chattering"});
        CHECK(salvo_results_failed_count(results) == 2);
        CHECK_THAT(results.column("end_time")[0], WithinAbs(1.3 / 0.7, 1e-5));
        CHECK_THAT(results.column("end_time")[1], WithinAbs(9, 1e-5));
        CHECK_THAT(salvo_results_summary_json(results), Says("'z < 0'") && Says(":5)"));
    }
    SECTION("event_limit") {
        const Results results = run_text(ball, study + "stop_time: 8\nevent_limit: 1");
        CHECK(results.words("status")[0] == "chattering");
        CHECK(results.column("events")[0] == 2);
    }
    SECTION("friction by sign()") {
        const Results results =
            run_text("model Slide Real v(start = 1); equation der(v) = -2*sign(v); end Slide;",
                     "step: 0.3\nsolver: {max_steps: 300}");
        CHECK(results.words("status")[0] == "chattering");
        CHECK_THAT(results.column("end_time")[0], WithinAbs(0.5, 1e-6));
        CHECK_THAT(salvo_results_summary_json(results), Says("'sign(v)'"));
    }
}

TEST_CASE("a relay that chatters between subsystems still runs, unlocated", "[device][engines]") {
    const Results results =
        run_text(R"(model Relay
        block Tank input Real q; output Real h(start = 0); equation der(h) = q; end Tank;
        parameter Real level = 0.5; Tank tank(q = if tank.h < level then 1 else 0 - drain); parameter Real drain = 0; end Relay;)",
                 "step: 0.01\nstop_time: 0.6\nparameters: {drain: [0, 1]}\nmetrics: {h: final(tank.h)}");
    CHECK(results.words("status") == Strings{"ok", "ok"});
    CHECK(results.column("events")[0] == 1);
    CHECK(std::isnan(results.column("events")[1]));
    CHECK_THAT(results.column("h")[0], WithinAbs(0.5, 1e-8));
    CHECK_THAT(results.column("h")[1], WithinAbs(0.5, 0.0101));
}

TEST_CASE("crossings are found however many lie in one step", "[device][engines]") {
    const Results results =
        run_text(R"(model Pulses
        Real saw(start = 0), wave(start = 0), hits(start = 0), x(start = 1), v(start = 0);
        equation der(saw) = if mod(time, 0.01) < 0.0025 then 10 else 0;
        der(wave) = if sin(100*Modelica.Constants.pi*time + 1) > -0.9 then 1 else 0;
        der(x) = v; der(v) = -(40*Modelica.Constants.pi)^2*x; der(hits) = if x > 0.999 then 1 else 0; end Pulses;)",
                 tight +
                     (brief()    ? "step: 0.1\n"
                      : staged() ? "step: [0.002, 0.02, 0.1]\n"
                                 : "step: {from: 0.002, to: 0.1, count: 491}\n") +
                     "stop_time: 0.1\nmetrics: {saw: final(saw), wave: final(wave), hits: final(hits)}");
    for (int64_t i = 0; i < results.size(); i++) {
        CAPTURE(i);
        CHECK_THAT(results.column("saw")[i], WithinRel(0.25, 1e-10));
        CHECK_THAT(results.column("wave")[i], WithinRel(0.1 * (1 - std::acos(0.9) / M_PI), 1e-6));
        CHECK_THAT(results.column("hits")[i], WithinRel(0.1 * std::acos(0.999) / M_PI, 1e-5));
    }
}

TEST_CASE("a wave that grazes a level is seen to cross it at every crest") {
    const Results results = run_text(R"(model Wave parameter Real level = 0; Real above(start = 0);
        equation der(above) = if cos(100*Modelica.Constants.pi*time + 1) > level then 1 else 0; end Wave;)",
                                     "step: {from: 0.002, to: 0.1, count: 500, scale: log}\nstop_time: 0.1\n"
                                     "parameters: {level: [0.999, 0.99999, 0.9999999]}");
    CHECK(results.column("events") == Numbers(1500, 10));
}

TEST_CASE("a strict relation ends where its sides meet, though they never cross") {
    const Results results = run_text(R"(model Drain Real x(start = 0.55), wet(start = 0);
        equation der(x) = -1; der(wet) = if noEvent(if x > 0 then 1 else 0) > 0 then 1 else 0; end Drain;)",
                                     "step: 0.3\nmetrics: {wet: final(wet)}");
    CHECK_THAT(results.column("wet")[0], WithinAbs(0.55, 1e-8));
}

TEST_CASE("no step is so long that a contact is missed") {
    const std::string study = tight + "method: monolithic\nmetrics: {x: final(left.x)}\nstep: {from: 0.003, "
                                      "to: 1, count: 1000, scale: log}";
    const Results results = run_example("bump_stop", study);
    const Numbers x = results.column("x"), events = results.column("events");
    for (size_t i = 0; i < x.size(); i++) {
        CHECK_THAT(x[i], WithinAbs(std::stod(read_rows("bump_stop").back()[4]), 1e-7));
        CHECK(events[i] == 6);
    }
}

TEST_CASE("rows hold what follows an event, and terminate() ends well", "[engines]") {
    const Results results = run_text(R"(model Ticks parameter Real period = 0.25, last = 9;
        Real x(start = 0); Integer ticks(start = 0), passed(start = 0), closing(start = 0);
        equation der(x) = 1; when sample(0, period) then ticks = pre(ticks) + 1; end when;
        when x >= 0.7 then passed = 1; end when; when terminal() then closing = ticks; end when;
        when x > last then terminate("far enough"); end when; end Ticks;)",
                                     "step: 0.1\nparameters: {last: [9, 0.55]}\nrecord: {variables: [ticks, "
                                     "passed]}\nmetrics: {closing: final(closing), mean: mean(ticks)}");
    CHECK(results.words("status") == Strings{"ok", "ok"});
    CHECK(results.trajectory("ticks") == Numbers{1, 1, 1, 2, 2, 3, 3, 3, 4, 4, 5});
    CHECK(results.trajectory("passed") == Numbers{0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1});
    CHECK(results.column("closing") == Numbers{5, 3});
    CHECK_THAT(results.column("mean")[0], WithinAbs(2.5, 1e-9));
    CHECK_THAT(results.column("mean")[1], WithinAbs(0.9 / 0.55, 1e-8));
    CHECK_THAT(results.column("end_time")[1], WithinAbs(0.55, 1e-9));
    CHECK(without_nan(results.trajectory("time", 1)).size() == 6);
}

TEST_CASE("a delay carries its jumps, however many steps it spans", "[device][engines]") {
    // x is a polynomial of one degree more after each delay.
    const Results results =
        run_text(R"(model Lag parameter Real lag = 1; Real x(start = 1), area(start = 0), late(start = 0);
        equation der(x) = -delay(x, lag); der(area) = delay(if x < 0.5 then 1 else 0, 0.77);
        der(late) = delay(if time > 0.3 then time else 0, 0.2 + 0.1*time^2, 2); end Lag;)",
                 std::string(brief() ? "step: 0.012\n" : "step: [0.003, 0.07, 2]\n") +
                     "stop_time: 3\nmetrics: {x: final(x), area: final(area), late: final(late)}");
    const double arrival = (1 - std::sqrt(0.8)) / 0.2;
    const auto late = [](double t) { return t * t / 2 - 0.2 * t - 0.1 * t * t * t / 3; };
    for (int64_t i = 0; i < results.size(); i++) {
        CAPTURE(i);
        CHECK_THAT(results.column("x")[i], WithinAbs(-1.0 / 6, 1e-8));
        CHECK_THAT(results.column("area")[i], WithinAbs(3 - 1.27, 1e-8));
        CHECK_THAT(results.column("late")[i], WithinAbs(late(3) - late(arrival), 1e-8));
    }
}

TEST_CASE("MISSILES keeps its order across events") {
    SECTION("a hard stop, against the reference of error()") {
        const Results results =
            run_example("bump_stop", tight + "step: [2e-3, 1e-3, 5e-4, 2.5e-4]\nmetrics: {e: error(left.x)}");
        CAPTURE(results.column("e"));
        CHECK(observed_order(results.column("e")) >= 3.7);
    }
    SECTION("the same stop as a kink, which is no event") {
        std::string model = read_file(source_path("studies/bump_stop/bump_stop.mo"));
        const size_t first = model.find("(if x"), end = model.find(';', first);
        model.replace(first, end - first, "ks*min(0, x - xl + gap)");
        const std::string study = tight + "step: 5e-4\nmetrics: {x: final(left.x)}";
        const Results kinked = run_text(model, study);
        CHECK_THAT(kinked.column("x")[0], WithinAbs(run_example("bump_stop", study).column("x")[0], 1e-12));
        CHECK_THAT(salvo_results_summary_json(kinked), !Says("\"events\""));
    }
    SECTION("a controller that samples at every point") {
        const std::string pendulum = R"(model Pendulum
            block Shaft input Real q, held, drag; output Real w(start = 0); equation der(w) = held - 9*sin(q) - drag; end Shaft;
            block Angle input Real w; output Real q(start = 1), drag = 0.5*w^3; equation der(q) = w; end Angle;
            block Control parameter Real period = 0.1; input Real q, w; discrete output Real held;
            equation when sample(0, period) then held = -4*q - w; end when; end Control;
            Shaft shaft(q = angle.q, drag = angle.drag, held = control.held); Angle angle(w = shaft.w); Control control(q = angle.q, w = shaft.w); end Pendulum;)";
        Numbers errors;
        for (const std::string step : {"0.05", "0.025", "0.0125", "0.00625"})
            errors.push_back(run_text(pendulum, tight + "stop_time: 2\nmetrics: {e: error(angle.q)}",
                                      {"step=" + step, "control.period=" + step})
                                 .column("e")[0]);
        CAPTURE(errors);
        CHECK(observed_order(errors) >= 3.7);
    }
}

TEST_CASE("an instance's bits do not depend on when its neighbours have their events",
          "[device][optimised]") {
    const auto [model, parameter, low, stop] = GENERATE(
        table<std::string, std::string, double, double>({{"bouncing_ball", "ball.restitution", 0.5, 3},
                                                         {"buck_converter", "coil.l", 2e-5, 3e-4},
                                                         {"digital_drive", "controller.period", 1.5e-3, 0.45},
                                                         {"thermostat_house", "boiler.pipe", 150, 2e4}}));
    if (brief() && model != "bouncing_ball") return;
    const std::vector<Strings> rows = read_rows(model);
    std::string study = "solver: {rtol: 1e-10}\nstop_time: " + spell(stop) + "\nmetrics:\n";
    for (size_t k = 1; k < rows[0].size(); k++)
        study += "  v" + std::to_string(k) + ": final(" + rows[0][k] + ")\n";
    const int count = brief() ? 3 : 37;
    const auto value = [low = low](int i) { return spell(low * (1 + 0.6 * std::fmod(0.618 * i, 1))); };
    std::string values;
    for (int i = 0; i < count; i++) values += (i ? ", " : "=[") + value(i);
    const Results all = run_example(model, study, {parameter + values + "]"});
    for (int i = 0; i < count; i += 2) {
        const Results alone =
            run_example(model, study, {parameter + "=[" + value(i) + ", " + value(i) + "]"});
        CAPTURE(model, i);
        for (const std::string column : {"v1", "v2", "v3", "steps", "events", "coupling_error"})
            CHECK(all.column(column)[i] == alone.column(column)[0]);
    }
}
