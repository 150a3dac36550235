// Large systems, and what only the staged engine has: libraries, and a GPU's limited memory.
#include "engine/engine.hpp"

namespace {

std::string chain_of(int count) {
    std::string model = R"(model Chain
        block Link parameter Real x0 = 0; input Real xl, fr; output Real x(start = x0), f; Real v(start = 0);
        equation f = 100*(xl - x) + 1000*(xl - x)^3; der(x) = v; der(v) = f - fr - v; end Link;)";
    for (int i = 0; i < count; i++) {
        model += "\nLink m" + std::to_string(i) + "(x0 = 0.1*sin(" + std::to_string(i) +
                 "), xl = " + (i ? "m" + std::to_string(i - 1) + ".x" : "0") +
                 ", fr = " + (i + 1 < count ? "m" + std::to_string(i + 1) + ".f" : "0") + ");";
    }
    return model + "\nend Chain;";
}

// A short sweep that takes every library: large parts, both integrators, and the global system.
std::string sweep_command(const Folder &folder, int count, const std::string &lu,
                          const std::string &engine = "staged") {
    folder.write("m.mo", R"(model M
        block Dense parameter Real a = 1; input Real u; output Real y = x[1]; Real x[9](start = {i for i in 1:9});
        equation for i in 1:9 loop der(x[i]) = a*(sum(x) - 10*x[i]) - x[i]^3 + u; end for; end Dense;
        Dense first(u = second.y), second(a = 400, u = first.y); end M;)");
    folder.write(
        "s.yaml",
        "model: m.mo\nstep: 0.05\nstop_time: 0.1\nmetrics: {q: final(first.y)}\nsolver: {rtol: 1e-7}\n"
        "parameters: {first.a: {from: 0.05, to: 0.2, count: " +
            std::to_string(count) + "}}\nlu: " + lu);
    return "salvo run s.yaml --device cuda -o out --overwrite --set audit=0 --engine " + engine;
}

} // namespace

TEST_CASE("600 stiff states agree with monolithic", "[device][.staged]") {
    const Results results = run_example(
        "heat_rods", "method: [missiles, monolithic]\nstep: 0.01\nstop_time: 0.1"
                     "\nparameters: {first.n: 200, second.n: 200, third.n: 200, second.T0: 1.0}\n"
                     "solver: {rtol: 1e-9, atol: 1e-11}\nmetrics: {heat: 'final(first.T[1]) - 1', flow: "
                     "final(first.ql)}");
    for (const char *name : {"heat", "flow"})
        CHECK_THAT(results.column(name)[0], WithinRel(results.column(name)[1], 1e-3));
}

TEST_CASE("a chain of 40 subsystems agrees with monolithic", "[device][engines]") {
    const std::string lu = on_gpu() && staged() ? GENERATE("cublas", "cusolver") : "auto";
    const Results results =
        run_text(chain_of(40),
                 "method: [missiles, monolithic]\nstep: 0.002\nstop_time: " + spell(on_gpu() ? 0.2 : 1) +
                     "\nmetrics: {first: final(m0.x), middle: final(m20.x), last: final(m39.x)}\nlu: " + lu);
    for (const char *name : {"first", "middle", "last"})
        CHECK_THAT(results.column(name)[0], WithinAbs(results.column(name)[1], 1e-7));
}

// With a dense matrix anywhere, this would be refused for its size.
TEST_CASE("a hub of 1,500 stiff states costs what its sparsity asks") {
    const std::string model = R"(model M
        block Star input Real u; output Real hub(start = 0); Real x[1500](each start = 0);
        equation der(hub) = u + sum(x - fill(hub, 1500)) + 1e-300*hub^3; der(x) = 1e5*(fill(hub, 1500) - x); end Star;
        block Drive input Real y; output Real u(start = 1); equation der(u) = -y; end Drive;
        Star star(u = drive.u); Drive drive(y = star.hub); end M;)";
    // The leaves follow the hub, and add 1500 / 1e5 to its inertia.
    const Results results = run_text(model, "step: 0.1\nstop_time: 1\nmetrics: {u: final(drive.u)}");
    CHECK_THAT(results.column("u")[0], WithinAbs(std::cos(1 / std::sqrt(1.015)), 1e-6));
}

TEST_CASE("a global system that needs pivoting is solved by every LU", "[device][engines]") {
    // Each pair of the three signals is a loop of gain 1, so every fixed order of pivots meets a zero.
    const std::string model = R"(model M
        block Sum input Real a, b, c; output Real y = a + b + c; end Sum;
        block Lag input Real u; output Real x(start = 1); equation der(x) = u; end Lag;
        Sum p(a = q.y, b = r.y, c = lag.x), q(a = p.y, b = r.y, c = 0), r(a = p.y, b = q.y, c = 0); Lag lag(u = q.y); end M;)";
    const std::string lu = GENERATE("cublas", "cusolver");
    const Results results =
        run_text(model, "method: ifosmondi\nstep: 0.05\nmetrics: {x: final(lag.x)}\nlu: " + lu);
    CHECK_THAT(results.column("x")[0], WithinAbs(std::exp(-0.5), 1e-6));
}

TEST_CASE("the staged engine gives the same bits on any thread count", "[.staged]") {
    const std::string study =
        "stop_time: 2\nparameters: {prey.alpha: {from: 0.5, to: 4, count: 100}}\nstep: 0.1";
    CHECK(run_example("lotka_volterra", study, {}, 1).column("final(prey.n)") ==
          run_example("lotka_volterra", study, {}, 5).column("final(prey.n)"));
}

TEST_CASE("the libraries do the work, and only tallies come back while stepping", "[emulator][.staged]") {
    Folder folder;
    std::map<int, std::string> statistics;
    for (int count : {2, 6}) {
        const std::string file = "statistics" + std::to_string(count);
        REQUIRE(shell(folder, "CUDA_ON_CPU_STATS=" + file + " " + sweep_command(folder, count, "cusolver"))
                    .status == 0);
        const std::string &text = statistics[count] = read_file(folder.path(file));
        for (const char *name :
             {"sundials::cuda::impl::linearSumKernel", "cublasDgemmStridedBatched", "cublasDgetrfBatched",
              "cublasDgetrsBatched", "cusolverRfBatchRefactor", "cusolverRfBatchSolve"}) {
            CHECK_THAT(text, Says(name));
        }
        // All copies but the kernel's size and the results are tallies of 72 bytes.
        const long results = 9L * 8 * count, calls = statistic(text, "device_to_host", "calls");
        CHECK(statistic(text, "device_to_host", "bytes") == 4 + results + 72 * (calls - 2));
    }
    CHECK(statistic(statistics[6], "total", "launches") <
          1.2 * static_cast<double>(statistic(statistics[2], "total", "launches")));
}

TEST_CASE("a tenth of the device memory gives the same results", "[emulator][.staged]") {
    Folder folder;
    const std::string command = sweep_command(folder, 32, "cublas");
    REQUIRE(shell(folder, "CUDA_ON_CPU_STATS=statistics " + command).status == 0);
    const Numbers roomy = stored_column(folder, "q");
    const long needed = statistic(read_file(folder.path("statistics")), "total", "peak_device_bytes");
    const Outcome outcome =
        shell(folder, "CUDA_ON_CPU_MEMORY=" + std::to_string(needed / 10) + " " + command);
    INFO(outcome.err);
    REQUIRE(outcome.status == 0);
    const Numbers cramped = stored_column(folder, "q");
    for (size_t i = 0; i < roomy.size(); i++) CHECK_THAT(cramped[i], WithinAbs(roomy[i], 1e-6));
}

TEST_CASE("a failed allocation or launch gives status 1 and a message, and leaks nothing",
          "[emulator][.staged]") {
    Folder folder;
    const std::string engine = GENERATE("staged", "fused"),
                      command = sweep_command(folder, 1, "cusolver", engine);
    REQUIRE(shell(folder, "CUDA_ON_CPU_STATS=statistics " + command).status == 0);
    const std::string statistics = read_file(folder.path("statistics"));
    for (const auto &fault : {std::pair{"ALLOC", "allocations"}, std::pair{"LAUNCH", "launches"}}) {
        const long count = statistic(statistics, "total", fault.second), tries = brief() ? 8 : 150;
        for (long n = count; n >= 1; n -= 1 + count / tries) {
            std::ostringstream line;
            line << "CUDA_ON_CPU_ABORT=0 CUDA_ON_CPU_LEAKS=1 CUDA_ON_CPU_FAIL_" << fault.first << "=" << n
                 << " " << command;
            const Outcome outcome = shell(folder, line.str());
            CAPTURE(line.str(), outcome.err);
            CHECK(outcome.status == 1);
            CHECK_THAT(outcome.err, Says("failed"));
        }
    }
}
