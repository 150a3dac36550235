// Which engine and device `auto` takes, and what a real GPU can do that the emulator does not.
#include "engine/engine.hpp"

namespace {

// x = exp(-k t), for 200 values of k.
struct Decay : Folder {
    Decay() {
        write("m.mo", "model M parameter Real k = 1; output Real x(start = 1); equation der(x) = "
                      "-k*x*abs(x)/x; end M;");
    }

    // See stand_in.c for the faults. Other variables may follow the name of one.
    Outcome run(const std::string &fault, const std::string &options) const {
        return shell(
            *this,
            "STAND_IN=" + fault +
                " LD_PRELOAD=" SALVO_BINARY_DIR
                "/tests/libstand_in.so:$LD_PRELOAD salvo run m.mo -o out --overwrite "
                "--set step=0.5 --set stop_time=1 --set audit=0 --set 'k={from: 1, to: 2, count: 200}' " +
                options);
    }

    void check(const Outcome &outcome) const {
        INFO(outcome.err);
        REQUIRE(outcome.status == 0);
        const Numbers x = stored_column(*this, "final(x)"), k = stored_column(*this, "k");
        REQUIRE(x.size() == 200);
        for (size_t i = 0; i < x.size(); i++) CHECK_THAT(x[i], WithinRel(std::exp(-k[i]), 1e-7));
    }
};

// `count` states that all act on each other, in a loop with one more.
std::string dense_model(int count, const std::string &nonlinearity) {
    return "model M block A parameter Integer n = " + std::to_string(count) +
           "; parameter Real k = 1; input Real u; output Real y = x[1]; Real x[n](each start = 1), s = "
           "sum(x);"
           " equation for i in 1:n loop der(x[i]) = u - k*s - i*x[i]" +
           nonlinearity +
           "; end for; end A;"
           " block B input Real y; output Real u(start = 1); equation der(u) = -y; end B; A a(u = b.u); B "
           "b(y = a.y); end M;";
}

std::string route_of(const std::string &environment, const std::string &model, const std::string &options) {
    Folder folder;
    const Outcome outcome =
        shell(folder, environment + " salvo check " +
                          (model.find("model ") ? source_path(model) : folder.write("m.mo", model)) + " " +
                          options);
    INFO(outcome.err);
    REQUIRE(outcome.status == 0);
    return outcome.out;
}

} // namespace

TEST_CASE("on the CPU, auto takes the staged engine only for a few instances of a large dense model",
          "[.staged]") {
    const std::string dense = dense_model(150, "^3"), options = "--device cpu --set step=1e-4 ";
    CHECK_THAT(route_of("", dense, options), Says("in the staged engine") && Says("chosen by cost"));
    CHECK_THAT(route_of("", dense, options + "--set 'a.k={from: 1, to: 2, count: 64}'"),
               Says("in the fused engine"));
    CHECK_THAT(route_of("", "studies/heat_rods/heat_rods.mo", options + "--set first.n=2000"),
               Says("in the fused engine"));
    CHECK_THAT(route_of("", dense, options + "--engine fused"),
               Says("in the fused engine") && !Says("chosen by cost"));
}

TEST_CASE("auto takes a GPU where that pays, and no kernel whose stacks it cannot hold",
          "[emulator][.staged]") {
    const std::string h100 = "CUDA_ON_CPU_MEMORY=80G", many = "{from: 0.1, to: 0.2, count: 10000000}' ";
    CHECK_THAT(route_of(h100, "studies/heat_rods/diffusivity.yaml", ""),
               Says("fused engine on cpu") && Says("on a GPU: fused"));
    CHECK_THAT(route_of(h100, "studies/heat_rods/heat_rods.mo", "--set 'first.a=" + many),
               Says("fused engine on cuda:0"));
    const std::string linear = dense_model(47, ""),
                      options = "--set 'metrics={e: error(a.y)}' --set 'a.k=" + many;
    CHECK_THAT(route_of(h100, linear, options + "--device cuda"),
               Says("staged engine on cuda:0") && Says("fused does not fit"));
    CHECK_THAT(route_of(h100, linear, options + "--engine fused"), Says("fused engine on cpu"));
}

TEST_CASE("a launch that fails inside SUNDIALS fails the run", "[emulator][.staged]") {
    const Outcome outcome = Decay().run("refused_launch", "--device cuda --engine staged");
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, Says("CUDA failed in a kernel of SUNDIALS"));
}

TEST_CASE("a kernel whose stacks exceed the card is refused before it is launched", "[emulator][.staged]") {
    const Outcome outcome = Decay().run("deep_stack", "--device cuda --engine fused");
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err,
               Says("400 kB of stack for each of the 270336 threads") && Says("--engine staged"));
}

TEST_CASE("with a driver that is too old, auto warns and takes the CPU", "[emulator][.staged]") {
    const Decay decay;
    const Outcome any = decay.run("old_driver", "");
    decay.check(any);
    CHECK_THAT(any.out, Says("on cpu"));
    CHECK_THAT(any.err, Says("warning") && Says("update the driver"));
    const Outcome named = decay.run("old_driver", "--device cuda");
    CHECK(named.status == 1);
    CHECK_THAT(named.err, Says("update the driver"));
}

TEST_CASE("a slow card gets staged launches that its watchdog allows", "[emulator][.staged]") {
    const Decay decay;
    decay.check(decay.run("watchdog CUDA_ON_CPU_SMS=16", "--device cuda --engine staged"));
}

TEST_CASE("kernels compile where NVRTC's default is C++14", "[emulator][.staged]") {
    const Decay decay;
    decay.check(decay.run("cuda_11 SALVO_CACHE=cache", "--device cuda --engine fused"));
}
