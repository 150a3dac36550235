// FMUs from a real exporter. SALVO_FMUS names the folder that tools/export-fmus prints.
#include "blackbox/fmu.hpp"

TEST_CASE("OpenModelica's FMUs give the two masses through both interfaces", "[.openmodelica]") {
    const char *folder = std::getenv("SALVO_FMUS");
    REQUIRE(folder);
    const auto [interface, route, percent] = GENERATE(table<std::string, std::string, double>(
        {{"me", "Model Exchange, with cubic inputs and directional derivatives", 1e-6},
         {"cs", "Co-Simulation with states and derivatives, inputs held at their mean", 0.1}}));
    const std::string open = std::string(": {interface: ") + interface + ", file: '" + folder;
    const Results results = run_study(
        "subsystems:\n  left" + open + "/Left.fmu'}\n  right" + open + "/Right.fmu'}\n" +
        "connections: {left.f: right.f, right.vl: left.v, right.xl: left.x}\nstop_time: 2\nstep: 1e-3\n"
        "parameters: {left.x.start: [-1, -2]}\nrecord: {variables: left.x}\n");
    CHECK_THAT(summary_of(results), Says("left: FMI 2, route ") && Says(route));
    const double found = 100 * error_against("two_masses", results, "left.x");
    CAPTURE(interface);
    CHECK(found < percent);
    CHECK(results.trajectory("left.x", 1)[0] == -2);
}
