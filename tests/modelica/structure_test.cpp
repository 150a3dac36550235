// High index, loops and Base Modelica, against closed forms.
#include "modelica/model.hpp"
#include "support/run.hpp"

#include <sstream>

// In Base Modelica a backquote stands for the quote around a name.
static std::string base(const std::string &body, const std::string &before = "") {
    std::string text =
        "//! base 0.1.0\npackage `M` " + before + " model `M`\n" + body + "\nend `M`; end `M`;";
    std::replace(text.begin(), text.end(), '`', '\'');
    return text;
}

static std::string state_names(const Model &model) {
    std::string names;
    for (int i = 0; i < model.system().states.count; i++)
        names +=
            std::string(model.system().variables.items[model.system().states.items[i].variable].label.name) +
            " ";
    return names;
}

static const std::string fine = "step: 1e-2\nsolver: {rtol: 1e-10}\naudit: 0\n";

TEST_CASE("a prescribed position is differentiated twice for its force") {
    const Model model(
        "model M Real x, v, f; equation der(x) = v; 2*der(v) = f; x = sin(3*time)/(1 + time); end M;");
    CHECK(state_names(model).empty());
    const double t = 0.7, r = 1 / (1 + t);
    CHECK_THAT(
        model("f", {{"time", t}}),
        WithinRel(2 * (std::sin(3 * t) * (2 * r * r * r - 9 * r) - 6 * std::cos(3 * t) * r * r), 1e-13));
}

TEST_CASE("geared inertias act as one, whichever stateSelect makes the state") {
    const auto [select, states] =
        GENERATE(table<std::string, std::string>({{"prefer", "p2 w2 "}, {"avoid", "p1 w1 "}}));
    const Model model(
        "model M parameter Real n = 3; Real p1, w1(start = 6, fixed = true), t;"
        "Real p2(stateSelect = StateSelect." +
        select + "), w2(stateSelect = StateSelect." + select +
        ");"
        "equation w1 = der(p1); w2 = der(p2); p1 = n*p2; 2*der(w1) = 5 - t; 9*der(w2) = n*t; end M;");
    CHECK(state_names(model) == states);
    CHECK_THAT(model("w2"), WithinRel(2.0, 1e-15));
    CHECK_THAT(model("t"), WithinRel(5.0 / 3, 1e-15));
    CHECK_THAT(model("t", {{"n", 1}}), WithinRel(45.0 / 11, 1e-15));
}

TEST_CASE("stateSelect on an alias counts for the position that it stands for") {
    const Model model(base("Real p1(start = 6, fixed = true), p2, w1(start = 0, fixed = true), w2, t;"
                           "Real shown(stateSelect = StateSelect.always);"
                           "equation shown = -p2; p1 = 3*p2; w1 = der(p1); w2 = der(p2);"
                           "der(w1) = 5 - t; der(w2) = 3*t;"));
    CHECK(state_names(model) == "p2 w1 ");
    CHECK_THAT(model("shown"), WithinRel(-2.0, 1e-15));
}

TEST_CASE("a preferred variable is a state even if nothing differentiates it, unless it may jump") {
    const auto [drive, states] = GENERATE(table<std::string, std::string>(
        {{"", "p1 w1 twist rate "}, {" + (if time > 1 then 1 else 0)", "p1 w1 w2 twist "}}));
    const Model model(
        base("Real p1(start = 3, fixed = true), w1(start = 5, fixed = true), p2, w2(start = 7, fixed = true);"
             "Real twist(start = 1, fixed = true, stateSelect = StateSelect.prefer);"
             "Real rate(stateSelect = StateSelect.prefer);"
             "equation w1 = der(p1); w2 = der(p2); twist = p2 - p1; der(twist) = rate" +
             drive + "; der(w1) = twist + rate; 2*der(w2) = -twist - rate;"));
    CHECK(state_names(model) == states);
    CHECK(model("p2") == 4);
    CHECK(model("rate") == 2);
}

TEST_CASE("Newton's method finds a true root from a guess with almost no slope", "[device][engines]") {
    const Results results =
        run_model("model M parameter Real guess = 0; Real x(start = guess), y;"
                  "equation sin(x) = 0.5; der(y) = sin(x); end M;",
                  fine + "stop_time: 1\nparameters: {guess: [1.5707963267948966, 1.57079632679, 0]}\n"
                         "metrics: {y: final(y)}\n");
    for (const double y : results.column("y")) CHECK_THAT(y, WithinAbs(0.5, 1e-12));
}

TEST_CASE("Newton's method finds a root that is far beyond its nominal value", "[device]") {
    const Results results = run_model("model M parameter Real c = 1; Real n, y;"
                                      "equation n + n^2 / c = 2 * c; der(y) = n / c; end M;",
                                      fine + "stop_time: 1\nparameters: {c: [1, 1e22, 1e40]}\n"
                                             "metrics: {y: final(y)}\n");
    for (const double y : results.column("y")) CHECK_THAT(y, WithinAbs(1, 1e-12));
}

TEST_CASE("a pendulum in x and y keeps its energy, and fails where its states cannot follow", "[device]") {
    const std::string pendulum =
        "model M parameter Real x0 = 0.6;"
        "Real x(start = x0, fixed = true), y(start = -0.8), u(start = 1, fixed = true), v, f;"
        "equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 1; x^2 + y^2 = 1; end M;";
    const Results results = run_model(pendulum, fine + "stop_time: 8\nparameters: {x0: [0, 0.6]}\n"
                                                       "metrics: {top: max(y), wide: min(x)}\n");
    CHECK(results.words("status") == Strings{"ok", "ok"});
    CHECK_THAT(results.column("top")[0], WithinAbs(-0.5, 1e-7));
    CHECK_THAT(results.column("wide")[1], WithinAbs(-std::sqrt(1 - std::pow(0.8 - 0.5 / 0.64, 2)), 1e-6));
}

TEST_CASE("a swing beyond what the chosen states can tell is a failure, not a reflection") {
    const Results results = run_model(
        "model M Real x(start = 0, fixed = true), y(start = -1), u(start = 1.9, fixed = true), v, f;"
        "equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 1; x^2 + y^2 = 1; end M;",
        fine + "stop_time: 3\n");
    CHECK(results.words("status") == Strings{"assertion"});
    CHECK_THAT(salvo_results_summary(results), Says("the states no longer determine 'v'"));
}

TEST_CASE("a start at which the chosen states tell nothing fails, and says so", "[device]") {
    const Results results =
        run_model(base("Real x(start = 0, fixed = true), a, f; equation der(x) = f; der(a) = 1; x^2 = a^3;"),
                  fine + "stop_time: 1\n");
    CHECK(results.words("status") == Strings{"assertion"});
    CHECK_THAT(salvo_results_summary(results), Says("the states no longer determine 'a'"));
}

TEST_CASE("a parameter with fixed = false comes from the initial equations", "[device][engines]") {
    const Results results = run_model(
        "model M parameter Real load = 1, k(fixed = false, start = 1), half = k/2, t0(fixed = false);"
        "Real x(start = 2, fixed = true), z(start = half, fixed = true);"
        "initial equation der(x) = 0; t0 = time;"
        "equation der(x) = load - k^3*x; der(z) = half*(time - t0); end M;",
        fine + "start_time: 1\nstop_time: 3\nparameters: {load: [16, 54]}\nmetrics: {z: final(z), k: "
               "final(k)}\n");
    CHECK_THAT(results.column("k")[1], WithinRel(3.0, 1e-12));
    CHECK_THAT(results.column("z")[0], WithinRel(3.0, 1e-12));
    CHECK_THAT(Model("model M\nparameter Real p(fixed = false); end M;").refusal,
               Says("m.mo:2: 'p' has 'fixed = false', but no initial equation"));
}

TEST_CASE("Base Modelica is read with its arrays declared whole or by items, and its records by fields") {
    const Model model(
        base("parameter Real `a.k`[1] = 2; parameter Real `a.k`[2] = 3; parameter Real `w`[1] = {5};"
             "parameter Real `r.gain` = 7; Real `cube`[1,1,1]; Real `cube`[1,1,2]; Real `it\\`s`;"
             "equation `cube`[1,1,1] = sum(`a.k`); `cube`[1,1,2] = (`f`(`r`, `a.k`))[2]; `it\\`s` = `w`[1];",
             "record `R` Real `gain`; end `R`; function `f` input `R` `p`; input Real `v`[2];"
             "output Real `y`[2]; algorithm `y` := `p`.`gain`*`v`; end `f`;"));
    CHECK(model("cube[1,1,1]") == 5);
    CHECK(model("cube[1,1,2]", {{"a.k[2]", 4}}) == 28);
    CHECK(model("it's") == 5);
}

TEST_CASE("a long ladder of resistors is solved to rounding") {
    std::ostringstream declarations, equations;
    for (int k = 1; k <= 60; k++) {
        declarations << "Real v" << k << ", i" << k << ";";
        equations << "v" << k - 1 << " - v" << k << " = r*i" << k << "; i" << k << " = v" << k << "/r + i"
                  << k + 1 << ";";
    }
    CHECK_THAT(Model(base("parameter Real r = 1; Real v0 = 1, i61 = 0;" + declarations.str() + "equation " +
                          equations.str()))("v10"),
               WithinAbs(std::pow((3 - std::sqrt(5)) / 2, 10), 1e-14));
}

TEST_CASE("ideal diodes and a saturating amplifier settle in each instance", "[device][engines]") {
    const Results results = run_model(base("parameter Real peak = 1; Real u, s, i, v, out, gap; Boolean off;"
                                           "equation u = peak*sin(time); off = s < 0; v = s*(if off then 1 "
                                           "else 1e-9); i = s*(if off then 1e-9 else 1); u = v + 2*i;"
                                           "gap = 0.1*cos(time)*peak - 0.2*out; out = smooth(0, if 1e9*gap > "
                                           "1 then 1 elseif 1e9*gap < -1 then -1 else 1e9*gap);"),
                                      fine + "stop_time: 6.283185307179586\nparameters: {peak: [1, "
                                             "4]}\nmetrics: {charge: integral(i), top: max(out), "
                                             "at: 'value_at(out, 2)'}\n");
    for (int k = 0; k < 2; k++) {
        CHECK_THAT(results.column("charge")[k], WithinRel(k ? 4.0 : 1.0, 1e-7));
        CHECK_THAT(results.column("top")[k], WithinRel(k ? 1.0 : 0.5, 1e-7));
        CHECK_THAT(results.column("at")[k], WithinRel((k ? 2 : 0.5) * std::cos(2), 1e-7));
    }
}

TEST_CASE("a condition that shapes a library's equations lets its parameters vary on one side only") {
    const Results results =
        run_model(base("parameter Real m = 1; Real x(start = 1); equation if m > 0 then m*der(x) = -x; else "
                       "x = 0; end if;"),
                  fine + "stop_time: 1\nparameters: {m: [1, 2, -1]}\nmetrics: {x: final(x)}\n");
    CHECK(results.words("status") == Strings{"ok", "ok", "assertion"});
    CHECK_THAT(results.column("x")[1], WithinRel(std::exp(-0.5), 1e-9));
}

TEST_CASE("an initial condition too many must agree with the others, but for rounding", "[device]") {
    const Results results =
        run_model(base("parameter Real y0 = 0, gain = 1; Real x(start = 0.3, fixed = true);"
                       "Real y(start = y0, fixed = true); equation der(x) = -x; y = gain*(x - 0.1*3);"),
                  fine + "stop_time: 1\nparameters: {y0: [0, 1e-8], gain: [1, 1e9, 1e12]}\n"
                         "metrics: {x: final(x)}\n");
    for (size_t i = 0; i < 6; i++) {
        const bool agrees = results.column("y0")[i] == 0 && results.column("gain")[i] < 1e12;
        CHECK(results.words("status")[i] == (agrees ? "ok" : "assertion"));
    }
}

TEST_CASE("a parameter that is frozen in a flat file cannot be set") {
    const Folder folder;
    const std::string path =
        folder.write("m.bmo", base("parameter Real n = 2 annotation(Evaluate = true); Real y = 2*time;"));
    CHECK_THAT(study_refusal("model: " + path + "\nstop_time: 1\nparameters: {n: 3}\n"),
               Says("'n' was frozen"));
}

TEST_CASE("a singular flat model is explained without its constraints") {
    CHECK_THAT(
        Model(base("Real a, b, va, vb, lost;\nequation der(a) = va; der(b) = vb; a = b; va = lost;")).refusal,
        Says("too few equations") && Says("'lost'"));
}
