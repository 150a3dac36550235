// What FMI asks of an importer, with FMUs that hold it to that.
#include "blackbox/fmu.hpp"

namespace {

// y = 1 from the time `at` on, and an integrator, as equations.
std::string equations(const Folder &folder, const std::string &name) {
    const std::string file = folder.write("parts.mo", R"(package Parts
  model step
    parameter Real at = 0.55;
    output Real y = if time < at then 0 else 1;
  end step;
  model sum
    input Real u;
    output Real x(start = 0, fixed = true);
  equation
    der(x) = u;
  end sum;
end Parts;)");
    return "  " + name + ": {file: " + file + ", class: Parts." + name + "}\n";
}

std::string warnings_of(const Folder &folder, const std::string &study) {
    folder.write("study.yaml", study);
    return shell(folder, "salvo check study.yaml").err;
}

} // namespace

TEST_CASE("after a fatal error the next instance gets a new process", "[.staged]") {
    const std::string spec = GENERATE("gain fmi2 me", "gain fmi3 cs");
    const Folder folder;
    salvo_options options = test_options();
    options.threads = 1;
    const Results results =
        run_study("subsystems:\n" + subsystem(folder, "a", spec) + "connections: {a.u: 2}\nstep: 0.25\n",
                  {"a.mishap=[6, 0, 6, 0]"}, options);
    CHECK(results.words("status") == Strings{"model_error", "ok", "model_error", "ok"});
    CHECK(results.column("final(a.y)")[1] == 2);
    CHECK(results.column("final(a.y)")[3] == 2);
}

TEST_CASE("an FMU that cannot vary its step keeps it at switches and at the stop time", "[.staged]") {
    const std::string spec = GENERATE("decay fmi3 cs fixed saves", "decay fmi3 cs fixed hidden plain");
    CAPTURE(spec);
    const Folder folder;
    const std::string study =
        "subsystems:\n" + subsystem(folder, "a", spec) + equations(folder, "step") +
        "connections: {'a.u[1]': step.y, 'a.u[2]': 0}\nstep: 0.01\nstop_time: [1, 1.004]\n"
        "method: [missiles, ifosmondi]\nparameters: {step.at: 0.553, 'a.x[1].start': 0}\n";
    const Results results = run_study(study);
    for (int row = 0; row < 4; row++) {
        const double end = row < 2 ? 1 : 1.004;
        CHECK(results.column("end_time")[row] == end);
        CHECK_THAT(results.column("final(a.y[1])")[row], WithinAbs(1 - std::exp(0.553 - end), 3e-5));
        CHECK_THAT(results.column("final(a.y[2])")[row], WithinAbs(std::exp(-end), row < 2 ? 1e-12 : 2e-5));
    }
    CHECK_THAT(warnings_of(folder, study), Says("its last values are extrapolated"));
}

TEST_CASE("a step that is no multiple of an FMU's own gets a warning", "[.staged]") {
    const Folder folder;
    const std::string study =
        "subsystems:\n" + subsystem(folder, "a", "counter fmi3 cs",
                                    {{"<CoSimulation", "<CoSimulation fixedInternalStepSize='0.1'"}});
    CHECK_THAT(warnings_of(folder, study + "step: [0.3, 0.25]\n"), Says("moves in steps of 0.1 s"));
    CHECK(warnings_of(folder, study + "step: [0.3, 0.2]\n").empty());
}

TEST_CASE("an event that an indicator ties to the time cuts the step", "[.staged]") {
    const std::string steps = GENERATE("step: 0.1", "step_tolerance: 1e-3");
    const Folder folder;
    const Results results =
        run_study("subsystems:\n" + subsystem(folder, "a", "switch fmi2 me") + equations(folder, "sum") +
                  "connections: {sum.u: a.y}\nparameters: {a.at: [0.5, 0.03, 0.77]}\n" + steps +
                  "\nmetrics: {seen: final(sum.x), own: integral(a.y)}\n");
    for (const char *metric : {"seen", "own"}) {
        const Numbers expected = {0.5, 0.97, 0.23};
        for (int row = 0; row < 3; row++)
            CHECK_THAT(results.column(metric)[row], WithinAbs(expected[row], 1e-14));
    }
}

TEST_CASE("an FMU that fails when its time alone moves ahead runs without that", "[.staged]") {
    const Folder folder;
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "meter fmi2 me wary") +
                                      "step: 0.1\nstop_time: 0.2\nmetrics: {x: final(a.x)}\n");
    CHECK(results.words("status")[0] == "ok");
    CHECK_THAT(results.column("x")[0], WithinRel(std::exp(-4), 1e-6));
}

TEST_CASE("resized arrays get their start values, and missing ones a warning", "[.staged]") {
    const Folder folder;
    const std::string rest = "connections: {a.u: 0}\nstep: 0.1\nparameters: {a.n: 3}\n";
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "decay fmi3 me") + rest);
    CHECK_THAT(results.column("final(a.y[3])")[0], WithinAbs(1 / M_E, 1e-8));
    const std::string listed =
        subsystem(folder, "a", "decay fmi3 me", {{"'parameter' start='1'", "'parameter' start='1 1'"}});
    CHECK_THAT(warnings_of(folder, "subsystems:\n" + listed + rest),
               Says("left 'a.k[3]' without a start value"));
}

TEST_CASE("a discarded step is taken in shorter pieces", "[.staged]") {
    const std::string spec = GENERATE("fmi2 cs order3 picky saves", "fmi3 cs order3 picky");
    const std::string from = GENERATE("0", "0.5");
    CAPTURE(spec, from);
    const Folder folder;
    const std::string rest =
        "connections: {a.p: a.n}\nstep: 0.1\nparameters: {a.b: -1, a.mishap: " + from + "}\n";
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "species " + spec) + rest);
    CHECK(results.column("steps")[0] == 10);
    if (from == "0") CHECK_THAT(summary_of(results), Says("inputs cubic"));
    CHECK_THAT(results.column("final(a.n)")[0], WithinAbs(0.5, 1e-4));
}

TEST_CASE("a discarded step that cannot be taken back is an error", "[.staged]") {
    const std::string spec = GENERATE("species fmi2 cs picky", "species fmi2 cs picky saves forgetful");
    const Folder folder;
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", spec) +
                                      "step: 0.1\nparameters: {a.a: 1, a.mishap: 0.5}\n");
    CHECK(results.words("status")[0] == "model_error");
}

TEST_CASE("outputs are not read after a Set from an FMU that this disturbs", "[.staged]") {
    const Folder folder;
    const Results results =
        run_study(two_masses(folder, "equations", "fmi2 cs order3 careless") + "step: 1e-3\n");
    CHECK(error_against("two_masses", results, "left.x") < 1e-8);
}

TEST_CASE("an FMU hears of the inner steps of a tentative step", "[.staged]") {
    const Folder folder;
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "meter fmi2 me eager") +
                                      "step: 0.25\nstop_time: 0.5\nmethod: [missiles, ifosmondi]\n");
    const Numbers widest = results.column("final(a.widest)");
    CHECK(widest[0] < 0.05);
    CHECK_THAT(widest[1], WithinRel(widest[0], 0.5));
    for (const double noticed : results.column("final(a.noticed)"))
        CHECK_THAT(noticed, WithinAbs(0.125, 0.025));
}

TEST_CASE("an FMU's unit of time is converted", "[.staged]") {
    const std::string spec =
        GENERATE(" fmi2 me slow", " fmi3 me plain slow", " fmi2 cs order3 slow", " fmi3 cs order3 slow");
    CAPTURE(spec);
    const Folder folder;
    const Files experiment = {
        {"<ModelVariables>", "<DefaultExperiment stopTime='1.05' stepSize='0.01'/><ModelVariables>"}};
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "species" + spec, experiment) +
                                      subsystem(folder, "b", "counter" + spec) +
                                      "connections: {a.p: a.n}\nparameters: {a.b: -1, b.period: 0.1}\n");
    CHECK(results.column("end_time")[0] == 63);
    CHECK(results.trajectory("time")[1] == 0.6);
    CHECK_THAT(results.column("final(a.n)")[0], WithinAbs(1 / 2.05, 1e-7));
    CHECK(results.column("final(b.count)")[0] == 10);
}
