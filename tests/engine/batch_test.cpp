// An instance among others: its bits, its failures, and the kernel cache.
#include "engine/engine.hpp"

namespace {

// Every column of one instance. NaN is not equal to itself, so it is spelt out.
Strings row_of(const Results &results, int64_t row, const Strings &columns) {
    Strings cells;
    for (const std::string &column : columns) cells.push_back(spell(results.column(column)[row]));
    return cells;
}

// Neighbours that differ in stiffness, in inner steps, in the time of a switch, and in fate.
const std::string mixed = R"(model M
    parameter Real p = 1;
    block A parameter Real p; input Real u; output Real x(start = 1); Real v(start = 0);
    equation der(x) = v; der(v) = -x - 10^p*v*(1 + x^2) + u + (if time > 0.3 + p/20 then sin(9*time) else 0); end A;
    block B parameter Real p; input Real x; output Real u(start = 0);
    equation der(u) = tanh(x) - u*sqrt(5.5 - p - time/2); end B;
    A a(p = p, u = b.u); B b(p = p, x = a.x); end M;)";

// Its parameters can make it blow up at time 0.5, go NaN, close a loop of gain 1, or be very stiff.
const std::string fragile = R"(model M
    block A parameter Real growth = 0, drain = 0, gain = 0.5, rate = 1; input Real u; output Real y = gain*u + x;
        Real x(start = 1), w(start = 1), level(start = 1), q(start = 0);
    equation der(x) = -x; der(w) = growth*w^2; der(level) = -drain; der(q) = sqrt(level) + sin(rate*time)*cos(q);
        assert(x < 2, "too far"); end A;
    block B input Real u; output Real y = u; end B;
    A a(u = b.y); B b(u = a.y); end M;)";

} // namespace

TEST_CASE("an instance has the same bits alone, in any batch and on any thread count",
          "[device][optimised]") {
    const std::string steps = GENERATE(each_of(
        {"", "method: missiles", "step: 0.02", "step_tolerance: 1e-5", "step: 0.02\nmethod: ifosmondi"}));
    const std::string study =
        steps + "\nmetrics: {x: final(a.x), top: max(b.u), between: 'value_at(a.v, 0.555)'}\n";
    const Strings columns = {"status", "end_time", "steps", "coupling_error", "x", "top", "between"};
    auto run = [&](const std::string &p, int threads) {
        return run_model(mixed, study + "parameters: {p: " + p + "}", {}, engine_options(threads));
    };
    const Results all = run("{from: -2, to: 6, count: 1025}", 1),
                  some = run("{from: -2, to: 6, count: 33}", 3);
    const Results threaded = run("{from: -2, to: 6, count: 1025}", 7);
    CHECK(all.words("status").front() == "ok");
    CHECK(all.words("status").back() == "diverged");
    for (const std::string &column : columns) {
        const Numbers one = all.column(column), many = threaded.column(column);
        CHECK(!std::memcmp(one.data(), many.data(), one.size() * sizeof(double)));
    }
    for (int64_t i = 0; i < 33; i++) {
        CAPTURE(steps, i);
        REQUIRE(some.column("p")[i] == all.column("p")[32 * i]);
        CHECK(row_of(some, i, columns) == row_of(all, 32 * i, columns));
        if (i % 5 == 2)
            CHECK(row_of(run(spell(some.column("p")[i]), 1), 0, columns) == row_of(some, i, columns));
    }
}

TEST_CASE("a failing instance gets its status and changes no other row", "[device][engines]") {
    Folder folder;
    const std::string head = "a.growth,a.drain,a.gain,a.rate,a.x.start\n", sound = "0,0,0.5,1,1\n";
    const std::string table =
        head + sound + "2,0,0.5,1,1\n0,4,0.5,1,1\n0,0,1,1,1\n0,0,0.5,1e7,1\n0,0,0.5,1,3\n0,0,0.5,1,1e200\n" +
        sound;
    const std::string method = GENERATE(each_of({"missiles", "monolithic"}));
    auto run = [&](const std::string &rows) {
        return run_text(
            fragile,
            "step: 0.1\nsolver: {max_steps: 2000}\nmetrics: {y: final(b.y), q: final(a.q)}\nmethod: " +
                method + "\ntable: " + folder.write("cases.csv", rows));
    };
    const Results results = run(table), alone = run(head + sound);
    CAPTURE(method);
    CHECK(results.words("status") ==
          Strings{"ok", "diverged", "diverged", "singular", "step_limit", "assertion", "diverged", "ok"});
    CHECK(salvo_results_failed_count(results) == 6);
    const Numbers end = results.column("end_time");
    CHECK_THAT(end[1], WithinAbs(0.5, 1e-3));
    CHECK_THAT(end[2], WithinAbs(0.25, 1e-3));
    CHECK(end[3] == 0);
    for (int i = 1; i < 7; i++) CHECK(std::isnan(results.column("y")[i]));
    CHECK_THAT(alone.column("y")[0], WithinAbs(2 * std::exp(-1.0), 1e-6));
    for (int i : {0, 7}) {
        // The staged engine's instances share their inner steps, so they agree only within the tolerance.
        for (const char *name : {"y", "q"})
            CHECK_THAT(results.column(name)[i], WithinAbs(alone.column(name)[0], staged() ? 1e-7 : 0));
    }
}

TEST_CASE("one active instance among a thousand at rest is as accurate as alone", "[device][engines]") {
    Folder folder;
    std::string table = "x.start\n1\n";
    for (int i = 0; i < 1000; i++) table += "0\n";
    auto error = [&](const std::string &rows) {
        const Results results = run_text(
            "model M output Real x(start = 0); equation der(x) = -20*x^2; end M;",
            "step: 0.5\nsolver: {rtol: 1e-6, atol: 1e-8}\ntable: " + folder.write("cases.csv", rows));
        return std::fabs(results.column("final(x)")[0] - 1.0 / 21);
    };
    const double alone = error("x.start\n1\n");
    CHECK(alone < 1e-6);
    CHECK_THAT(error(table), WithinRel(alone, 1e-3));
}

TEST_CASE("where the ends are exact, coupling_error is the error of Hermite's cubic") {
    const Results results = run_text(R"(model M
        block A output Real x(start = 1); equation der(x) = x; end A;
        block B input Real x; Real y(start = 0); equation der(y) = x; end B;
        A a; B b(x = a.x); end M;)",
                                     "step: 0.05\nstop_time: 12\nsolver: {rtol: 1e-12}");
    CHECK_THAT(results.column("coupling_error")[0], WithinRel(std::pow(0.05, 4) / 384, 0.1));
}

TEST_CASE("coupling_error is large where a linear system is far off, though its outputs match exactly") {
    const Results results =
        run_example("two_masses", "step: [1e-3, 0.1]\nmetrics: {accuracy: error(left.x)}");
    CHECK(results.column("accuracy")[1] > 0.1);
    CHECK(results.column("coupling_error")[1] > 1e-2);
    CHECK(results.column("coupling_error")[0] < 1e-5);
}

TEST_CASE("a kernel is compiled once, whatever the values, and again if its file is damaged", "[device]") {
    Folder folder;
    auto write_model = [&](const std::string &rate, const std::string &equation) {
        folder.write("m.mo", "model M parameter Real k = " + rate +
                                 ", c = 2*k; output Real x(start = 1); equation der(x) = " + equation +
                                 "; end M;");
    };
    auto compiles = [&](const std::string &options) {
        const Outcome outcome =
            shell(folder, "SALVO_CACHE=cache salvo run m.mo -o out --overwrite --device " +
                              std::string(test_device()) + " " + options);
        REQUIRE(outcome.status == 0);
        return read_file(folder.path("out/summary.json")).find("\"kernels_compiled\": 0") ==
               std::string::npos;
    };
    write_model("1", "-c*x");
    CHECK(compiles(""));
    CHECK(!compiles("--set k=3 --set c=5 --set x.start=2 --set accuracy=1e-6 --set stop_time=7"));
    CHECK(compiles("--set step=0.1"));
    CHECK(!compiles("--set k=3 --set step=0.3 --set control_order=0 --set solver.rtol=1e-3"));
    write_model("4.5", "-c*x");
    CHECK(!compiles(""));
    for (const auto &file : std::filesystem::directory_iterator(folder.path("cache")))
        std::filesystem::resize_file(file, 0);
    CHECK(compiles(""));
    write_model("1", "-c*x + k");
    CHECK(compiles(""));
}

TEST_CASE("a missing compiler, an unusable cache and a missing device each say what to do") {
    Folder folder;
    folder.write("m.mo", "model M output Real x = time; end M;");
    const Outcome no_compiler =
        shell(folder, "SALVO_CACHE=cache SALVO_CC=no-such-cc salvo run m.mo --device cpu");
    CHECK(no_compiler.status == 1);
    CHECK_THAT(no_compiler.err, Says("install gcc or clang"));
    const Outcome shared =
        shell(folder, "mkdir -m 777 open && SALVO_CACHE=open salvo run m.mo --device cpu --overwrite");
    CHECK(shared.status == 1);
    CHECK_THAT(shared.err, Says("set SALVO_CACHE"));
    const Outcome no_device = shell(folder, "salvo run m.mo --device cuda:99 --overwrite");
    CHECK(no_device.status == 1);
    CHECK_THAT(no_device.err, Says("there is no"));
}

TEST_CASE("megabytes of rows come back from the device, each in its place", "[device]") {
    const Results results =
        run_text("model M parameter Real k = 0; output Real x = k + time; end M;",
                 "step: 0.001\nparameters: {k: {from: 0, to: 150, count: 151}}\nrecord: {variables: [x]}");
    double worst = 0;
    for (int64_t i = 0; i < results.size(); i++) {
        const Numbers x = results.trajectory("x", i);
        REQUIRE(x.size() == 1001);
        for (size_t row = 0; row < x.size(); row++)
            worst += std::fabs(x[row] - static_cast<double>(i) - static_cast<double>(row) * 0.001);
    }
    CHECK(worst < 1e-8);
}
