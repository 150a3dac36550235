// Models from libraries, through OpenModelica's omc.
#include "support/run.hpp"

#include <sstream>

static const std::string drive =
    "model: studies/geared_drive/geared_drive.mo\nlibraries: [studies/geared_drive/Parts.mo]\n";

// At rest the motor's torque, through the gear, is the friction's.
TEST_CASE("a drive from a library's components reaches its steady state, or stays stuck", "[.omc]") {
    const Results results = run_study(drive + "stop_time: 2\nparameters: {bearing.sliding: [3, 60]}\n"
                                              "metrics: {i: final(coil.i), w: final(rotor.flange.phi/15 - "
                                              "load.phi + load.w), u: final(supply.p.v)}\n");
    CHECK_THAT(results.column("w")[0], WithinRel(10.0, 1e-6));
    CHECK_THAT(results.column("i")[0], WithinRel(3 / (15 * 0.12), 1e-6));
    CHECK_THAT(results.column("u")[0], WithinRel(0.9 * 3 / (15 * 0.12) + 0.12 * 150, 1e-6));
    CHECK_THAT(results.column("w")[1], WithinAbs(0, 1e-12));
    CHECK_THAT(results.column("i")[1], WithinRel(24 / 0.9, 1e-6));
    CHECK_THAT(salvo_results_summary(results), Says("flattened by OpenModelica"));
}

TEST_CASE("a frozen parameter can be set, which flattens again, but not varied", "[.omc]") {
    const Results results = run_study(
        drive +
        "stop_time: 2\nparameters: {bearing.oiled: true, bearing.oil.d: 0.2}\nmetrics: {i: final(coil.i)}\n");
    CHECK_THAT(results.column("i")[0], WithinRel((3 + 0.2 * 10) / (15 * 0.12), 1e-6));
    CHECK_THAT(study_refusal(drive + "parameters: {bearing.oiled: [false, true]}\n"),
               Says("set but not varied"));
}

TEST_CASE("physical connections make subsystems, and a study can join or name them", "[.omc]") {
    const Folder folder;
    const std::string check = "salvo check '" + source_path("studies/geared_drive/monte_carlo.yaml") + "'";
    CHECK_THAT(shell(folder, check).out,
               Says("supply, ground, winding, coil, gap, rotor, gear, load") && Says("bearing.dry.s"));
    CHECK_THAT(shell(folder, check + " --set 'subsystems_of.whole=[control, load]'").out, !Says("  coil  "));
    CHECK_THAT(shell(folder, check + " --set subsystems_of.a=load --set subsystems_of.b=coil").err,
               Says("'a' and 'b' cannot be apart"));
    CHECK_THAT(shell(folder, check + " --set subsystems_of.a=lod").err, Says("did you mean 'load'"));
}

TEST_CASE("errors point into the user's file, and odd paths stay text", "[.omc]") {
    const Folder folder;
    const std::string odd = "a\"); exit(0); \\b";
    folder.write(odd + "/Parts.mo", read_file(source_path("studies/geared_drive/Parts.mo")));
    const auto refusal = [&](const std::string &body) {
        return study_refusal("model: '" + folder.write(odd + "/m.mo", "model M\n" + body + "\nend M;") +
                             "'\nlibraries: '" + folder.path(odd) + "'\nstop_time: 1\n");
    };
    CHECK_THAT(refusal("Parts.Rotational.Inertia a;\nParts.Rotational.Inertia b(mass = 1);"),
               Says("m.mo:3: omc: ") && Says("mass"));
    CHECK_THAT(refusal("Parts.Rotational.Inertia a;\nParts.Electrical.Supply b;"),
               Says("m.mo:3: ") && Says("'b."));
    CHECK_THAT(refusal("Elsewhere.Part a;"), Says("m.mo:2: ") && Says("MODELICAPATH"));
    CHECK_THAT(study_refusal("class: 'A); exit(0'\n"), Says("expected"));
}

TEST_CASE("a package's flat text is kept until a file of it changes, and can be one subsystem of several",
          "[.omc]") {
    const Folder folder;
    folder.write("Lib/package.mo", "package Lib connector Port Real e; flow Real f; end Port; end Lib;");
    const auto write_tank = [&](const std::string &rate) {
        folder.write("Lib/Tank.mo",
                     "within Lib; model Tank Port port; input Real u; output Real y(start = 0, fixed = true);"
                     "equation port.e = y; der(y) = " +
                         rate + "*u + port.f; end Tank;");
    };
    folder.write("source.mo", "model Source output Real y = 2; end Source;");
    folder.write("study.yaml",
                 "subsystems: {tank: {file: Lib, class: Lib.Tank}, source: source.mo}\n"
                 "connections: {tank.u: source.y}\nstop_time: 1\nmetrics: {level: final(tank.y)}\n");
    const std::string run = "salvo run study.yaml | tr -s ' '", without = "OPENMODELICAHOME=/nowhere ";
    write_tank("3");
    CHECK_THAT(shell(folder, run).out, Says("level 6\n"));
    CHECK_THAT(shell(folder, without + run).out, Says("level 6\n"));
    write_tank("4");
    CHECK_THAT(shell(folder, without + run).err, Says("install omc"));
}

TEST_CASE("examples of the Modelica Standard Library meet OpenModelica's values", "[.msl]") {
    struct Row {
        double time, value;
    };
    std::map<std::string, std::map<std::string, std::vector<Row>>> models;
    std::istringstream lines(read_file(source_path("tests/data/expected/library.csv")));
    std::string model, variable, time, value;
    std::getline(lines, model);
    while (std::getline(lines, model, ',') && std::getline(lines, variable, ',') &&
           std::getline(lines, time, ',') && std::getline(lines, value))
        models[model][variable].push_back({std::stod(time), std::stod(value)});
    REQUIRE(models.size() == 16);
    for (const auto &[name, variables] : models) {
        std::ostringstream study;
        const double span = variables.begin()->second.back().time;
        study.precision(17);
        // Version 3 of the library has one example a level higher.
        const std::string level = ".BasicExamples";
        std::string found = name;
        if (name.find(level) != std::string::npos && shell(Folder(), "salvo check --class " + name).status)
            found.erase(name.find(level), level.size());
        study << "class: " << found << "\nstop_time: " << span << "\nmetrics:\n";
        int count = 0;
        for (const auto &[each, rows] : variables) {
            for (const Row &row : rows)
                study << "  m" << count++ << ": value_at(" << each << ", " << row.time << ")\n";
        }
        const Results results = run_study(study.str());
        double worst = 0;
        count = 0;
        for (const auto &[each, rows] : variables) {
            double size = 0;
            for (const Row &row : rows) size = std::max(size, std::abs(row.value));
            for (const Row &row : rows) {
                const double error =
                    std::abs(results.column("m" + std::to_string(count++))[0] - row.value) / size;
                if (!(error <= worst)) worst = error;
                if (std::isnan(worst)) FAIL(name << " has no " << each);
            }
        }
        CAPTURE(name);
        CHECK(worst < 1e-4);
    }
}
