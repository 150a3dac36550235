// The methods against an independent implementation (tests/data/expected) and against the MISSILES paper.
#include "engine/engine.hpp"

#include <set>

namespace {

using Row = Strings;
enum { METHOD, ORDER, STEP, TIME, FIRST_OUTPUT };

struct Expected {
    Strings outputs;
    std::vector<Row> rows;
};

Expected read_expected(const std::string &model, const std::string &method) {
    Expected expected;
    std::istringstream file(read_file(source_path("tests/data/expected/" + model + ".csv")));
    for (std::string line; std::getline(file, line);) {
        Row row;
        std::istringstream cells(line + ",");
        for (std::string cell; std::getline(cells, cell, ',');) row.push_back(cell);
        const long outputs = (static_cast<long>(row.size()) - FIRST_OUTPUT) / 2;
        if (expected.outputs.empty())
            expected.outputs.assign(row.begin() + FIRST_OUTPUT, row.end() - outputs);
        if (row[METHOD] == method) expected.rows.push_back(row);
    }
    return expected;
}

std::string list_of(const Strings &items) {
    std::string list;
    for (const std::string &item : items) list += (list.empty() ? "" : ", ") + item;
    return "[" + list + "]";
}

Strings distinct(const Expected &expected, int column, const std::string &otherwise) {
    std::set<std::string> values;
    for (const Row &row : expected.rows) values.insert(row[column].empty() ? otherwise : row[column]);
    return {values.begin(), values.end()};
}

long place_in(const Strings &items, const std::string &item) {
    return item.empty() ? 0 : std::find(items.begin(), items.end(), item) - items.begin();
}

// Runs all of one method's rows as one study, as far as the first `times` of their ten times.
void check_rows(const std::string &model, const std::string &method, size_t times, const std::string &more) {
    const Expected expected = read_expected(model, method);
    REQUIRE_FALSE(expected.rows.empty());
    const std::string tenth = expected.rows[0][TIME];
    const Strings orders = distinct(expected, ORDER, "2"), steps = distinct(expected, STEP, tenth);
    const bool with_errors = times == 10 && method != "monolithic" && (!brief() || model == "rigid_link");
    std::string study = tight + more + "method: " + method +
                        "\ncoupling_tolerance: 1e-11\ncontrol_order: " + list_of(orders) +
                        "\nstep: " + list_of(steps) + "\nstop_time: " + expected.rows[times - 1][TIME] +
                        "\nrecord: {interval: " + tenth + ", variables: " + list_of(expected.outputs) +
                        "}\nmetrics:\n";
    for (size_t k = 0; k < expected.outputs.size(); k++) {
        study += "  size" + std::to_string(k) + ": max(abs(" + expected.outputs[k] + "))\n";
        if (with_errors) study += "  error" + std::to_string(k) + ": error(" + expected.outputs[k] + ")\n";
    }
    const Results results = run_example(model, study);
    const double tolerance = staged() ? 1e-7 : 1e-8;
    for (size_t r = 0; r < expected.rows.size(); r++) {
        const Row &row = expected.rows[r];
        const long instance =
            place_in(orders, row[ORDER]) * static_cast<long>(steps.size()) + place_in(steps, row[STEP]);
        for (size_t k = 0; r % 10 < times && k < expected.outputs.size(); k++) {
            CAPTURE(model, method, more, row[ORDER], row[STEP], row[TIME], expected.outputs[k]);
            // The output's size over the whole run, of which this may be only the first part.
            double size = results.column("size" + std::to_string(k))[instance];
            for (size_t later = r / 10 * 10 + times; later < r / 10 * 10 + 10; later++) {
                size = std::fmax(size, std::fabs(std::stod(expected.rows[later][FIRST_OUTPUT + k])));
            }
            CHECK_THAT(results.trajectory(expected.outputs[k], instance)[r % 10 + 1],
                       WithinAbs(std::stod(row[FIRST_OUTPUT + k]), tolerance * size));
            if (!with_errors || r % 10) continue;
            // The staged engine's outputs are a digit less exact, which shows in the smallest errors.
            // So are those of the rods, whose φ-functions are good to 1e-10.
            const double error = std::stod(row[FIRST_OUTPUT + expected.outputs.size() + k]);
            CHECK_THAT(results.column("error" + std::to_string(k))[instance],
                       WithinAbs(error, 1e-3 * error +
                                            (staged() || model == "heat_rods" || error < 1e-9 ? 1e-9 : 0)));
        }
    }
}

// A brief run takes every method on one model and MISSILES on the rest; in the staged engine, only the first
// `short_run` times.
void check_model(const std::string &model, size_t short_run = 1) {
    const size_t times = brief() && staged() ? short_run : 10;
    for (const std::string method : {"missiles", "jacobi", "monolithic", "ifosmondi"}) {
        const bool has_system = method == "missiles" || method == "ifosmondi";
        if (brief() && method != "missiles" && model != "lotka_volterra") continue;
        check_rows(model, method, times, "lu: cublas\n");
        if (staged() && on_gpu() && has_system) check_rows(model, method, times, "lu: cusolver\n");
    }
}

} // namespace

#define EXPECTED_CASE(model, ...)                                      \
    TEST_CASE(model " meets its expected rows", "[device][engines]") { \
        check_model(model, ##__VA_ARGS__);                             \
    }
EXPECTED_CASE("two_masses")
EXPECTED_CASE("lotka_volterra")
EXPECTED_CASE("quarter_car", 3)
EXPECTED_CASE("rigid_link")
EXPECTED_CASE("servo")
EXPECTED_CASE("heat_rods")

TEST_CASE("bump_stop meets its expected rows", "[device][engines][optimised]") {
    check_rows("bump_stop", "monolithic", 10, "");
}

TEST_CASE("Jacobi reproduces the paper's tables, and the other two methods beat them a hundred times") {
    const std::string study = tight + "method: [jacobi, missiles, ifosmondi]\nstep: [1e-3, 1e-4]\n";
    const Numbers masses =
        run_example("two_masses", study + "metrics: {percent: 100*error(left.x)}").column("percent");
    CHECK_THAT(masses[0], WithinAbs(5.80, 0.005));
    CHECK_THAT(masses[1], WithinAbs(0.293, 0.0005));
    CHECK(masses[2] < 1e-6);
    CHECK(masses[3] < 1.34e-3 / 100);
    CHECK(masses[4] < 2.66e-4 / 100);
    CHECK(masses[5] < 2.27e-5 / 100);
    const Numbers prey =
        run_example("lotka_volterra", study + "metrics: {percent: 100*error(prey.n)}").column("percent");
    CHECK_THAT(prey[0], WithinRel(0.134, 0.05));
    CHECK(prey[2] < 1e-6);
    CHECK(prey[3] < 3.48e-4 / 100);
    CHECK(prey[4] < 6.86e-4 / 100);
    CHECK(prey[5] < 6.82e-4 / 100);
}

TEST_CASE("on a linear system IFOSMONDI-JFM is MISSILES") {
    const Results results =
        run_example("rigid_link", "method: [missiles, ifosmondi]\ncoupling_tolerance: 1e-12\nstep: 0.05");
    const Numbers x = results.column("final(driver.x)");
    CHECK_THAT(x[1], WithinAbs(x[0], 1e-12));
}

TEST_CASE("Stehfest's estimator is close to the exponential one, and less accurate", "[device][engines]") {
    // x'' = -x, split at the force.
    const Results results = run_text(
        R"(model M
        block Mass input Real f; output Real x(start = 1); Real v(start = 0); equation der(x) = v; der(v) = f - x/2; end Mass;
        block Spring input Real x; output Real f = -x/2; end Spring;
        Mass mass(f = spring.f); Spring spring(x = mass.x); end M;)",
        tight +
            "estimator: [exponential, stehfest]\nstep: 0.01\nmetrics: {off: abs(final(mass.x) - cos(1))}");
    const Numbers off = results.column("off");
    CHECK(off[0] < 1e-9);
    CHECK(off[1] > 10 * off[0]);
    CHECK(off[1] < 1e-5);
}

TEST_CASE("each solver follows a stiff nonlinear equation with a known solution", "[device][engines]") {
    // x = cos(time), whatever the rate; y follows from it through a cubic.
    const std::string model = R"(model M
        block A parameter Real rate = 1; output Real x(start = 1);
        equation der(x) = -rate*(x^3 + x - cos(time)^3 - cos(time)) - sin(time); end A;
        block B input Real x; output Real y(start = 0); equation der(y) = x*exp(-y); end B;
        A a; B b(x = a.x); end M;)";
    const std::string type = GENERATE(each_of({"auto", "explicit", "implicit"}));
    const Results results = run_text(
        model, "method: monolithic\nstep: 0.25\nsolver: {type: " + type +
                   ", rtol: 1e-9, atol: 1e-11, max_steps: 2000}\nparameters: {a.rate: [1, 100, 1e8]}");
    for (int i = 0; i < 3; i++) {
        CAPTURE(type, i);
        const bool too_stiff = type == "explicit" && i == 2;
        CHECK(results.words("status")[i] == (too_stiff ? "step_limit" : "ok"));
        if (too_stiff) continue;
        CHECK_THAT(results.column("final(a.x)")[i], WithinAbs(std::cos(1.0), 1e-8));
        CHECK_THAT(results.column("final(b.y)")[i], WithinAbs(std::log(1 + std::sin(1.0)), 1e-8));
    }
}

TEST_CASE("a saturating algebraic loop starts consistent and stays so", "[device]") {
    // y = tanh(20 (x - y)), on which Newton's method alone would cycle.
    const Results results = run_text(
        R"(model M
        block A input Real u; output Real y = tanh(20*(x - u)); Real x(start = 0.8); equation der(x) = -y; end A;
        block B input Real u; output Real y = u; end B;
        A a(u = b.y); B b(u = a.y); end M;)",
        "method: [missiles, monolithic]\nstep: 0.002\nmetrics:\n  gap: max(abs(a.y - tanh(20*(a.x - a.y))))\n"
        "  first: value_at(a.y, 0)\n  last: final(a.y)");
    // dx = (1 + 1/(20 (1 - y^2))) dy, so this falls by the time that passes.
    auto clock = [](double y) { return std::log(y) + std::log(y * y / (1 - y * y)) / 40; };
    for (int i = 0; i < 2; i++) {
        const double first = results.column("first")[i];
        CHECK_THAT(first, WithinAbs(std::tanh(20 * (0.8 - first)), 1e-12));
        CHECK(results.column("gap")[i] < 1e-4);
        CHECK_THAT(clock(first) - clock(results.column("last")[i]), WithinAbs(1, 1e-5));
    }
}

TEST_CASE("a ring of subsystems with many loops and mixed units agrees with monolithic", "[device]") {
    std::string model = R"(model M
        block Link parameter Real x0 = 0; input Real xl, fr; output Real x(start = x0), f; Real v(start = 0);
        equation f = 1e9*(xl - x) + 1e20*(xl - x)^3; der(x) = v; 1e8*der(v) = f - fr; end Link;)";
    const int count = 5;
    for (int i = 0; i < count; i++) {
        model += "Link m" + std::to_string(i) + "(x0 = " + std::to_string(i) +
                 "e-7, x(nominal = 1e-6), v(nominal = 1e-6), xl = m" +
                 std::to_string((i + count - 1) % count) + ".x, fr = m" + std::to_string((i + 1) % count) +
                 ".f);\n";
    }
    const Numbers x = run_text(model + "end M;",
                               "method: [missiles, monolithic]\nstep: 0.01\nmetrics: {x: final(m2.x + m4.x)}")
                          .column("x");
    CHECK_THAT(x[0], WithinRel(x[1], 1e-6));
}
