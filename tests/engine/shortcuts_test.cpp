// The faster ways of the fused engine, each against a way that does not take it.
#include "engine/engine.hpp"

#include <cfloat>

namespace {

// Linear, with constants, terms in time, an algebraic loop and a switch.
const std::string linear = R"(model M
    parameter Real at = 0.5, origin = 0, limit = 1e9;
    block A parameter Real at, origin, limit; input Real u; output Real x(start = 1), y = x + u/4; Real v(start = 0);
    equation der(x) = v; der(v) = 3 - 40*x + u + (if time - origin > at then 20*(time - origin) else 0);
        assert(v < limit, "too fast"); end A;
    block B parameter Real origin; input Real y; output Real u = w - y/2 + (time - origin); Real w(start = 2);
    equation der(w) = y - 5*w; end B;
    A a(at = at, origin = origin, limit = limit, u = b.u); B b(origin = origin, y = a.y); end M;)";
const std::string linear_metrics = "metrics: {x: final(a.x), top: max(b.u), area: integral(a.y), between: "
                                   "'value_at(a.v, origin + 0.3333)'}\n";
const Strings linear_columns = {"x", "top", "area", "between"};

// A grid of cells that exchange heat, driven at one corner and watched at the other. `disguise` makes it look
// nonlinear, so that it is estimated anew at each step.
std::string grid(int rows, int columns, const std::string &disguise) {
    auto cell = [](int i) { return "T[" + std::to_string(i + 1) + "]"; };
    const int count = rows * columns;
    std::string model =
        "model M block Grid parameter Real rate = 1, back = 1, uneven = 0, growth = 0; input Real u;"
        " output Real y = T[1] + T[" +
        std::to_string(count) + "]; Real T[" + std::to_string(count) + "](each start = 0); equation\n";
    for (int i = 0; i < count; i++) {
        std::string flows = i ? "0" : "u - T[1]";
        for (int j : {i % columns ? i - 1 : -1, i - columns})
            flows += j >= 0 ? " + " + cell(j) + " - " + cell(i) : "";
        for (int j : {(i + 1) % columns ? i + 1 : count, i + columns})
            flows += j < count ? " + back*" + cell(j) + " - max(back, 0)*" + cell(i) : "";
        model += "der(" + cell(i) + ") = rate*(1 + uneven*" + std::to_string(i % 3) + ")*(" + flows +
                 ") + growth*" + cell(i) + (disguise.empty() ? "" : disguise + cell(i) + "^3") + ";\n";
    }
    return model + R"(end Grid;
        block Drive input Real y; output Real u(start = 1); equation der(u) = -y; end Drive;
        Grid grid(u = drive.u); Drive drive(y = grid.y); end M;)";
}

// How often a run enters a function of the kernels, which a wrapper around the compiler makes it announce.
long calls_of(const std::string &function, const std::string &model, const std::string &options) {
    Folder folder;
    folder.write("model.mo", model);
    folder.write("cc",
                 "#!/bin/sh\n[ ! -f \"$1\" ] || sed -zi -E 's/ void " + function +
                     "\\([^{;]*\\{/& __builtin_puts(\"entered\");/' \"${1%/*}\"/*/*.h\nexec cc \"$@\"\n");
    const Outcome outcome =
        shell(folder, "chmod +x cc; SALVO_CACHE=cache SALVO_CC=./cc salvo run model.mo --device cpu "
                      "--engine fused " +
                          options + " >log && { grep -c ^entered log || true; }");
    INFO(outcome.err);
    REQUIRE(outcome.status == 0);
    return std::stol(outcome.out);
}

} // namespace

TEST_CASE("the models below do take the map and the contours") {
    // All of 201 steps but those at the start, at the switch and at the end.
    CHECK(calls_of("mapped_step", linear, "--set step=0.01 --set stop_time=2 --set at=0.505") >= 190);
    const std::string stiff = "--set step=0.05 --set stop_time=0.2 --set grid.rate=1e4";
    CHECK(calls_of("add_chain_nodes", grid(1, 12, " + 1e-300*"), stiff) >= 4);
    CHECK(calls_of("add_sparse_nodes", grid(8, 3, " + 1e-300*"), stiff) >= 4);
}

TEST_CASE("a linear system's map gives what iterating on each step gives", "[device]") {
    const double origin = GENERATE(0.0, 1e6);
    const Results results = run_text(
        linear, linear_metrics + "method: [missiles, ifosmondi]\nstep: 0.01\ncoupling_tolerance: 1e-6",
        {"origin=" + spell(origin), "start_time=" + spell(origin), "stop_time=" + spell(origin + 2),
         "at=0.505"});
    // At 1e6 the time itself is known only to 1e-10.
    const double tolerance = origin > 0 ? 1e-8 : 1e-12;
    for (const std::string &name : linear_columns) {
        CAPTURE(origin, name);
        CHECK_THAT(results.column(name)[0], WithinAbs(results.column(name)[1], tolerance));
    }
    CHECK_THAT(results.column("coupling_error")[0], WithinRel(results.column("coupling_error")[1], 1e-3));
    CHECK(results.column("steps") == Numbers{201, 201});
}

TEST_CASE("a linear system keeps its accuracy over a million mapped steps") {
    const Results results = run_text(R"(model M
        block A input Real v; output Real x(start = 1); equation der(x) = v; end A;
        block B input Real x; output Real v(start = 0); equation der(v) = -x; end B;
        A a(v = b.v); B b(x = a.x); end M;)",
                                     "step: 1e-6\nmetrics: {x: final(a.x)}\nrecord: {interval: 0.5}");
    CHECK_THAT(results.column("x")[0], WithinAbs(std::cos(1.0), 1e-12));
}

TEST_CASE("linear instances of very different length keep their bits and rows when they are regrouped",
          "[device][optimised]") {
    const std::string study = linear_metrics + "record: {variables: [a.x], interval: 0.0713}\n";
    const Strings steps = {"0.02", brief() ? "1e-3" : "1e-4", "0.3"};
    const Results all =
        run_text(linear, study + "stop_time: [1, 2]\nstep: [" + steps[0] + ", " + steps[1] + ", " + steps[2] +
                             "]\nparameters: {at: [0.1, 0.777, 3], limit: [1e9, 4, 0.5]}");
    const Strings statuses = all.words("status");
    CHECK(std::count(statuses.begin(), statuses.end(), "ok") >= 18);
    CHECK(std::count(statuses.begin(), statuses.end(), "assertion") >= 12);
    for (int64_t i = 0; i < all.size(); i += brief() ? 7 : 1) {
        Strings values;
        for (const std::string name : {"stop_time", "step", "at", "limit"})
            values.push_back(name + "=" + spell(all.column(name)[i]));
        const Results alone = run_text(linear, study, values);
        CAPTURE(values);
        for (const std::string name :
             {"status", "end_time", "steps", "coupling_error", "x", "top", "area", "between"})
            CHECK(spell(alone.column(name)[0]) == spell(all.column(name)[i]));
        CHECK(without_nan(alone.trajectory("a.x")) == without_nan(all.trajectory("a.x", i)));
    }
}

TEST_CASE("error() of a linear system is the same when its instances are regrouped") {
    const std::string study = "metrics: {off: error(left.x)}\nstop_time: 0.5\n";
    const Numbers all =
        run_example("two_masses",
                    study + "step: [1e-2, 2e-5, 1e-3, 5e-3, 1e-4, 2e-2, 4e-4, 3e-3, 5e-5, 7e-3]")
            .column("off");
    CHECK(all[1] == run_example("two_masses", study + "step: 2e-5").column("off")[0]);
    CHECK(all[6] == run_example("two_masses", study + "step: 4e-4").column("off")[0]);
}

TEST_CASE("series, contour, pieces and doubling all give the estimate of the dense exponentials",
          "[device]") {
    const int cells = brief() ? 12 : GENERATE(3, 12, 24), columns = cells == 12 ? 12 : 3,
              rows = cells / columns;
    // From slow to very stiff; with uneven cells; carried one way; swinging; and growing.
    const std::string cases =
        "grid.rate,grid.back,grid.uneven,grid.growth\n0.5,1,0,0\n6,1,0,0\n50,1,0,0\n1e4,1,0,0\n"
        "200,1,4,0\n200,0.1,0,0\n100,-1,0,0\n200,1,0,4\n200,1,0,30\n";
    Folder folder;
    const std::string study = "step: 0.05\nstop_time: 0.2\nsolver: {rtol: 1e-11, atol: 1e-13}\nmetrics: {u: "
                              "final(drive.u)}\ntable: " +
                              folder.write("cases.csv", cases);
    const Numbers dense = run_text(grid(rows, columns, ""), study).column("u");
    const Numbers sparse = run_text(grid(rows, columns, " + 1e-300*"), study).column("u");
    REQUIRE(dense.size() == 9);
    for (size_t i = 0; i < dense.size(); i++) {
        CAPTURE(cells, i);
        CHECK_THAT(sparse[i], WithinAbs(dense[i], 2e-10));
    }
}

TEST_CASE("exp is right to the last bit but one, down to the denormals and up to overflow") {
    const Results results =
        run_text("model M parameter Real a = 0; output Real x = time; end M;",
                 "step: 1\nparameters: {a: {from: -760, to: 720, count: 20011}}\nmetrics: {e: exp(a), "
                 "near: exp(a/1000), undefined: exp(sqrt(a))}");
    const Numbers a = results.column("a"), e = results.column("e"), near = results.column("near");
    double worst = 0;
    for (size_t i = 0; i < a.size(); i++) {
        for (const auto &[found, wanted] :
             {std::pair{e[i], std::exp(a[i])}, std::pair{near[i], std::exp(a[i] / 1000)}}) {
            const double off =
                found == wanted ? 0
                                : std::fabs(found - wanted) / std::fmax(wanted * DBL_EPSILON, DBL_TRUE_MIN);
            worst = off <= worst || std::isnan(worst) ? worst : off;
        }
    }
    CHECK(worst <= 1);
    CHECK(std::isnan(results.column("undefined")[0]));
}

TEST_CASE("a quotient is not taken for linear") {
    const Results results = run_text(R"(model M Real x(start = 1), y(start = 1);
        equation der(x) = 1/x; 2/y = 1 + time; end M;)",
                                     "step: 0.5\nmetrics: {x: final(x), y: 'value_at(y, 0.5)'}");
    CHECK_THAT(results.column("x")[0], WithinRel(std::sqrt(3.0), 1e-7));
    CHECK_THAT(results.column("y")[0], WithinRel(4.0 / 3, 1e-9));
}

TEST_CASE("a function that is compiled in parts keeps its values, relations and roots") {
    // The straight line in i solves each row, whatever z is. And z = x.
    const std::string model = R"(model M
        parameter Integer n = 45; Real x(start = 1), z(start = 1), y[n];
    equation z^3 + z = x^3 + x;
        (3 + z)*y[1] - y[2] = 1 + z;
        for i in 2:n - 1 loop (3 + z)*y[i] - y[i - 1] - y[i + 1] = (1 + z)*i; end for;
        (3 + z)*y[n] - y[n - 1] = (2 + z)*n + 1;
        der(x) = -z*(y[1] + y[n])/(n + 1); end M;)";
    const Results results = run_text(model, "step: 0.1\nstop_time: 1\nmetrics: {x: final(x)}");
    CHECK_THAT(results.column("x")[0], WithinRel(std::exp(-1.0), 1e-7));
}
