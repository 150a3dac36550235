#include "blackbox/fmu.hpp"

#include <salvo/subsystem.h>

#include <atomic>

namespace {

// der(x) = k (u - x), y = x. It counts its instances in `user`, and fails where k is negative.
struct Lag {
    std::atomic<int> started{0}, finished{0};
    const salvo_variable parameters[2] = {{"k", 1}}, states[2] = {{"x", 1}}, inputs[2] = {{"u"}},
                         outputs[2] = {{"y"}};
    salvo_subsystem table = {sizeof table, "lag", parameters, states, inputs, outputs, this};

    Lag() {
        table.start = [](salvo_point *point) { return ++static_cast<Lag *>(point->user)->started, 0; };
        table.finish = [](salvo_point *point) { ++static_cast<Lag *>(point->user)->finished; };
        table.evaluate = [](const salvo_point *point, double *f, double *y) {
            *f = *point->parameters * (*point->inputs - *point->states);
            *y = *point->states;
            return *point->parameters < 0 && point->time > 0.5 ? 7 : 0;
        };
    }

    static int linearise(const salvo_point *point, double *jacobian) {
        jacobian[0] = -(jacobian[1] = *point->parameters);
        jacobian[2] = 1;
        return 0;
    }

    // The closed form: a polynomial that follows the input, and what decays towards it.
    static int step(salvo_point *point, double h, const double *u) {
        const double k = *point->parameters;
        double c[5] = {0};
        for (int i = 3; i >= 0; i--) c[i] = u[i] - (i + 1) * c[i + 1] / k;
        *point->states =
            c[0] + h * (c[1] + h * (c[2] + h * c[3])) + (*point->states - c[0]) * std::exp(-k * h);
        return 0;
    }

    Results run(const std::string &more, const std::string &b = "{callbacks: lag}",
                const std::string &u = "0") {
        const std::string text = "subsystems: {a: {callbacks: lag}, b: " + b + "}\nconnections: {a.u: " + u +
                                 ", b.u: a.y}\nstep: 0.02\n" + more;
        const salvo_subsystem *const tables[] = {&table};
        salvo_study *study = nullptr;
        salvo_results *results = nullptr;
        salvo_error error = {};
        if (salvo_study_parse_with("a.yaml", text.c_str(), nullptr, tables, 1, &study, &error) == SALVO_OK)
            salvo_run(study, nullptr, &results, &error);
        salvo_study_close(study);
        if (!results) FAIL(error.message);
        return Results(results);
    }
};

} // namespace

TEST_CASE("a relay in equations switches a black box when its output crosses", "[.staged]") {
    const Folder folder;
    const std::string relay =
        folder.write("relay.mo", R"(block Relay input Real u; discrete output Real y(start = 0);
        discrete Real last(start = 0); Real late = delay(u, 0.25);
        equation when u < 0.5 then y = 2; last = time; elsewhen u > 1 then y = 0; last = time; end when; end Relay;)");
    Lag lag;
    lag.table.step = GENERATE(false, true) ? Lag::step : nullptr;
    lag.table.linearise = Lag::linearise;
    lag.table.input_order = 3;
    const Results results = lag.run("stop_time: 1.3\nmethod: [missiles, ifosmondi]\nmetrics: {last: "
                                    "final(b.last), y: final(a.y), late: final(b.late)}",
                                    relay, "b.y");
    for (int64_t i = 0; i < results.size(); i++) {
        CHECK(results.column("events")[i] == 4);
        CHECK_THAT(results.column("last")[i], WithinAbs(std::log(3), 1e-7));
        CHECK_THAT(results.column("y")[i], WithinAbs(3 * std::exp(-1.3), 1e-7));
        CHECK_THAT(results.column("late")[i], WithinAbs(2 - 3 * std::exp(-1.05), 1e-7));
    }
}

TEST_CASE("callbacks take the route that their table allows", "[.staged]") {
    const auto [steps, linearises, route, bound] =
        GENERATE(table<bool, bool, std::string, double>({{false, false, "route 1", 1e-8},
                                                         {false, true, "route 1", 1e-8},
                                                         {true, true, "route 2", 1e-8},
                                                         {true, false, "route 3", 0.02 * 0.02}}));
    Lag lag;
    lag.table.step = steps ? Lag::step : nullptr;
    lag.table.linearise = linearises ? Lag::linearise : nullptr;
    lag.table.input_order = 3;
    lag.table.can_roll_back = true;
    const Results results = lag.run("method: [missiles, ifosmondi]\n");
    CHECK_THAT(summary_of(results), Says("C callbacks, " + route));
    for (double y : results.column("final(b.y)")) CHECK_THAT(y, WithinAbs(2 / M_E, bound));
    CHECK((lag.started == 4 && lag.finished == 4));
}

TEST_CASE("a callback's error fails one instance, which is still finished", "[.staged]") {
    Lag lag;
    const Results results = lag.run("parameters: {b.k: [1, -1, 2]}\n");
    CHECK(results.words("status") == Strings{"ok", "model_error", "ok"});
    CHECK_THAT(salvo_results_warning(results, 0), Says("instance 1: b: evaluate returned 7"));
    CHECK((lag.started == 6 && lag.finished == 6));
}

TEST_CASE("callbacks are audited when the study asks for that", "[.staged]") {
    Lag lag;
    lag.table.step = Lag::step;
    const Results audited = lag.run("audit: 1\nmethod: jacobi\nmetrics: {y: final(b.y)}\n");
    const double error = std::abs(audited.column("y")[0] * M_E / 2 - 1);
    CHECK_THAT(audited.figure({"numerical_error", "y"}), WithinAbs(0.55 * error, 0.1 * error));
    CHECK((lag.started > 2 && lag.finished == lag.started));
}

TEST_CASE("the example of a subsystem in C gives the two masses", "[.staged]") {
    const Folder folder;
    const Outcome outcome = shell(folder, "'" SALVO_BINARY_DIR "/example_subsystem' '" +
                                              source_path("studies/two_masses/two_masses.mo") + "'");
    CHECK(outcome.status == 0);
    const double expected = run_study("model: studies/two_masses/two_masses.mo\n").column("final(left.x)")[0];
    CHECK_THAT(outcome.out, Says(std::to_string(expected).substr(0, 7)));
}
