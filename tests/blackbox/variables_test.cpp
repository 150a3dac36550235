// Types, arrays and events, against closed forms.
#include "blackbox/fmu.hpp"

namespace {

const std::string every_interface[] = {" fmi2 me", " fmi2 cs", " fmi3 me", " fmi3 cs"};

std::string alone(const Folder &folder, const std::string &spec) {
    return "subsystems:\n" + subsystem(folder, "a", spec);
}

} // namespace

TEST_CASE("parameters of every type, and resources, reach an FMU", "[.staged]") {
    const Folder folder;
    const Strings common = {"a.real=0.5", "a.integer=[-20, 30]", "a.truth=true", "a.text=three words, really",
                            "a.gear=first gear"};
    const double sum = 0.125 + 0.5 - 20 + 1 + 19 + 7000;
    CHECK(run_study(alone(folder, "types fmi2 cs"), common).column("final(a.sum)") == Numbers{sum, sum + 50});
    Strings more = {"a.Float32=0.25",
                    "a.Int8=-128",
                    "a.UInt8=255",
                    "a.Int16=-300",
                    "a.UInt16=65535",
                    "a.UInt32=4294967295",
                    "a.Int64=-9223372036854775807",
                    "a.UInt64=18446744073709551615",
                    "a.Binary=abCDef"};
    more.insert(more.end(), common.begin(), common.end());
    CHECK(run_study(alone(folder, "types fmi3 me"), more).column("final(a.sum)")[0] ==
          sum + 0.25 - 128 + 255 - 300 + 65535 + 4294967295.0 - 775807 + 551615 + 3);

    const auto [setting, cause] =
        GENERATE(table<std::string, std::string>({{"a.Int8=128", "beyond the range"},
                                                  {"a.UInt64=-1", "beyond the range"},
                                                  {"a.integer=1.5", "Integer"},
                                                  {"a.text=[a, b]", "set but not varied"},
                                                  {"a.gear=first geer", "did you mean 'first gear'"},
                                                  {"a.Binary=abc", "hexadecimal"},
                                                  {"a.Int64=[1, 9007199254740993]", "set but not varied"}}));
    CHECK_THAT(study_refusal(alone(folder, "types fmi3 me"), {setting}), Says(cause));
}

TEST_CASE("FMI 3 arrays are sized, set by element and connected whole", "[.staged]") {
    const std::string spec = GENERATE("decay fmi3 me", "decay fmi3 cs order3");
    const Folder folder;
    const std::string study =
        alone(folder, spec) + subsystem(folder, "b", spec) + "connections: {b.u: a.y, a.u: 0}\nstep: 0.02\n";
    const Results results = run_study(study, {"a.n=3", "b.n=3", "a.k[2]=2", "a.x[3].start=4"});
    CHECK_THAT(results.column("final(b.y[1])")[0], WithinAbs(2 / M_E, 1e-8));
    CHECK_THAT(results.column("final(b.y[2])")[0], WithinAbs(2 / M_E - std::exp(-2), 1e-8));
    CHECK_THAT(results.column("final(b.y[3])")[0], WithinAbs(5 / M_E, 1e-8));
    CHECK_THAT(study_refusal(study, {"a.n=3"}), Says("'b.u' has 2 elements, and 'a.y' has 3"));
    CHECK_THAT(study_refusal(study, {"a.n=[2, 3]"}), Says("set but not varied"));
}

TEST_CASE("a stiff FMU gets an implicit solver, and one that blows up fails alone", "[.staged]") {
    const Folder folder;
    const Results results = run_study(alone(folder, "decay fmi3 me") +
                                          "connections: {a.u: 2}\nstep: 0.1\nsolver: {max_steps: 2000}\n",
                                      {"a.k[1]=[1e9, -1e3, 1]"});
    CHECK(results.words("status") == Strings{"ok", "diverged", "ok"});
    CHECK_THAT(results.column("final(a.y[1])")[0], WithinAbs(2, 1e-9));
    CHECK_THAT(results.column("final(a.y[2])")[0], WithinAbs(2 - 1 / M_E, 1e-8));
}

TEST_CASE("state events are found inside a step", "[.staged]") {
    const auto [spec, steps] = GENERATE(table<std::string, std::string>(
        {{"ball fmi2 me", "step: 0.3"}, {"ball fmi3 me", "step_tolerance: 1e-8"}}));
    CAPTURE(spec);
    const Folder folder;
    const Results results = run_study(alone(folder, spec) + subsystem(folder, "b", "gain fmi2 me") +
                                      "connections: {b.u: a.h}\nmethod: [missiles, ifosmondi]\n" + steps +
                                      "\nrecord: {interval: 0.05, variables: a.h}\n");
    const double fall = std::sqrt(0.2);
    for (int row = 0; row < 2; row++) {
        CHECK(results.column("final(a.bounces)")[row] == 2);
        const Numbers t = results.trajectory("time", row), h = results.trajectory("a.h", row);
        for (size_t i = 0; i < t.size(); i++) {
            const int bounces = t[i] < fall ? 0 : t[i] < 2 * fall ? 1 : 2;
            const double since = t[i] - bounces * fall,
                         expected = bounces ? (10 * fall / (1 << bounces) - 5 * since) * since
                                            : 1 - 5 * since * since;
            CHECK_THAT(h[i], WithinAbs(expected, 1e-10));
        }
    }
}

TEST_CASE("time events cut the step, and discrete connections are held", "[.staged]") {
    const std::string tank = GENERATE(from_range(std::begin(every_interface), std::end(every_interface)));
    CAPTURE(tank);
    const Folder folder;
    const std::string flood =
        folder.write("flood.mo", "model Flood\n  output Boolean on = time > 0.93;\nend Flood;");
    const Results results = run_study(
        alone(folder, "counter fmi2 me") + subsystem(folder, "tank", "tank" + tank) + "  flood: " + flood +
        "\nconnections: {tank.rate: a.count, tank.flood: flood.on}\nstep: 0.2\nmethod: [missiles, jacobi]\n"
        "metrics: {level: final(tank.level), area: integral(a.count), last: final(a.count)}\n");
    for (int row = 0; row < 2; row++) {
        CHECK_THAT(results.column("level")[row], WithinAbs(0.25 * (1 + 2 + 3) + 7, 1e-10));
        CHECK_THAT(results.column("area")[row], WithinAbs(1.5, 1e-14));
        CHECK(results.column("last")[row] == 4);
    }
}

TEST_CASE("a model's request to stop ends its instance well", "[.staged]") {
    const std::string spec = GENERATE(from_range(std::begin(every_interface), std::end(every_interface)));
    CAPTURE(spec);
    const Folder folder;
    const Results results = run_study(alone(folder, "counter" + spec) +
                                          "step: 0.125\nmetrics: {count: final(a.count), t: mean(time)}\n",
                                      {"a.limit=[2, 100]"});
    CHECK(results.words("status") == Strings{"ok", "ok"});
    CHECK(results.column("end_time") == Numbers{0.5, 1});
    CHECK(results.column("count") == Numbers{2, 4});
    CHECK(results.column("t") == Numbers{0.25, 0.5});
}

TEST_CASE("a rollback that goes wrong only at a later event is not used", "[.staged]") {
    const Folder folder;
    const Results results =
        run_study(alone(folder, "counter fmi2 cs saves hasty") + subsystem(folder, "b", "species fmi2 me") +
                  "connections: {b.p: b.n}\nparameters: {b.b: -1}\nstep: 0.05\nmethod: ifosmondi\nmetrics:\n "
                  " count: final(a.count)\n  slope: final(b.'der(x)')\n");
    CHECK(results.column("count")[0] == 4);
    CHECK_THAT(results.column("slope")[0], WithinAbs(-0.25, 1e-6));
}

TEST_CASE("a measured signal feeds an FMU, and an open input keeps its start value", "[.staged]") {
    const Folder folder;
    const std::string ramp = folder.write("ramp.csv", "t,u\n0,0\n0.5,1\n1,1\n");
    folder.write("study.yaml",
                 alone(folder, "decay fmi3 me") + "step: 0.2\nsignals:\n  a.u[1]: {file: " + ramp + "}\n");
    const Results results = run_study(read_file(folder.path("study.yaml")), {"a.u[2].start=3"});
    CHECK_THAT(results.column("final(a.y[1])")[0],
               WithinAbs(1 + (3 * std::exp(-0.5) - 2) * std::exp(-0.5), 1e-8));
    CHECK_THAT(results.column("final(a.y[2])")[0], WithinAbs(3 - 2 / M_E, 1e-8));
    CHECK_THAT(shell(folder, "salvo check study.yaml").err,
               Says("study.yaml:2: the input 'a.u[2]' is not connected"));
    CHECK_THAT(shell(folder, "salvo run a.fmu").out, Says("final(y[1])"));
}

TEST_CASE("a mistake in subsystems or connections is refused with its line", "[.staged]") {
    const Folder folder;
    const std::string masses = two_masses(folder, "fmi2 cs", "equations");
    const auto [setting, cause] = GENERATE(
        table<std::string, std::string>({{"connections.left.f=right.ff", "did you mean 'right.f'"},
                                         {"connections.right.f=left.f", "'right.f' is not an input"},
                                         {"connections.left.f=right.v", "'right.v' is not an output"},
                                         {"connections.left.f=right.f + left.x", "linear in one output"},
                                         {"connections.left.f=right.f^2", "linear in one output"},
                                         {"subsystems.a.b=x.fmu", "a subsystem's name"},
                                         {"subsystems.more=missing.fmu", "missing.fmu: No such file"},
                                         {"subsystems.more={callbacks: c}", "no callbacks named 'c'"},
                                         {"model=a.mo", "exclude each other"},
                                         {"method=monolithic", "needs the equations of every subsystem"},
                                         {"timeout=0", "above 0"}}));
    CHECK_THAT(study_refusal(masses, {setting}), Says(cause));
    CHECK_THAT(
        study_refusal(masses, {"subsystems.left={file: " + folder.path("left.fmu") + ", interface: me}"}),
        Says("does not offer Model Exchange"));
}
