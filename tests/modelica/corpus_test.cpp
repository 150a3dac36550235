// Whole runs of the corpus, against the values that tools/refresh-corpus took from OpenModelica.
#include "support/run.hpp"

extern "C" {
#include "study/csv.h"
}

#include <algorithm>
#include <set>
#include <sstream>

namespace {

const std::string corpus = "tests/data/corpus/";

// Those that MISSILES runs too. Their coupling is smooth enough for it to meet the same tolerance.
const std::set<std::string> coupled = {
    "AlgebraicLoop", "Chain",    "Editor",        "Inheritance",    "Names",       "Nested",   "OwnLevel",
    "SteadyStart",   "Wiring",   "Kinks",         "hydraulic_lift", "motor_drive", "OnAPoint", "Cascade",
    "Rates",         "DeadTime", "NonlinearLoop", "NonlinearStart", "Collision",   "Lookups"};

using Table = std::map<std::string, Numbers>;

Table expected_values(const std::string &name) {
    const std::string text = read_file(source_path(corpus + name + ".csv"));
    const char *const header[] = {"time", nullptr};
    TestContext context;
    Csv csv{};
    context.run([&] { csv = csv_parse(context, name.c_str(), text.c_str(), header); });
    Table table;
    for (int i = 0; i < csv.columns; i++) {
        const double *values = nullptr;
        context.run([&] { values = csv_numbers(context, &csv, i); });
        table[csv.names[i]].assign(values, values + csv.rows);
    }
    return table;
}

// Records every variable of the table, at its times.
std::string study_for(const std::string &name, const Table &table) {
    const bool is_example = std::filesystem::exists(source_path("studies/" + name));
    const Numbers &times = table.at("time");
    std::ostringstream study;
    study << "model: " << (is_example ? "studies/" + name + "/" : corpus) << name << ".mo\n"
          << "accuracy: 1e-7\n"
          << (coupled.count(name) ? "method: [monolithic, missiles]\n" : "method: monolithic\n")
          << "record:\n  interval: " << times[1] - times[0] << "\n  variables:\n";
    for (const auto &column : table) {
        if (column.first != "time") study << "  - \"" << column.first << "\"\n";
    }
    return study.str();
}

void check_against_open_modelica(const std::string &name) {
    const Table table = expected_values(name);
    const Results results = run_study(study_for(name, table));
    for (int64_t row = 0; row < results.size(); row++) {
        REQUIRE(results.words("status").at(row) == "ok");
        for (const auto &[variable, expected] : table) {
            const Numbers found = results.trajectory(variable, row);
            // A model that terminates has no later rows.
            REQUIRE(std::count_if(found.begin(), found.end(), [](double x) { return !std::isnan(x); }) ==
                    static_cast<long>(expected.size()));
            double size = 0;
            for (double value : expected) size = std::max(size, std::fabs(value));
            INFO(name << ": " << variable << ", by " << results.words("method").at(row));
            for (size_t i = 0; i < expected.size(); i++)
                CHECK_THAT(found[i], WithinAbs(expected[i], 1e-6 * size));
        }
    }
}

Strings corpus_names() {
    std::set<std::string> names;
    for (const auto &entry : std::filesystem::directory_iterator(source_path(corpus))) {
        if (entry.path().has_extension()) names.insert(entry.path().stem());
    }
    REQUIRE(names.size() >= 70);
    return {names.begin(), names.end()};
}

} // namespace

// Optimising all their kernels would take CI a quarter of its time, so tools/check-release does that.
TEST_CASE("every variable of every corpus model agrees with OpenModelica to 1e-6 of its size") {
    for (const std::string &name : corpus_names()) check_against_open_modelica(name);
}

TEST_CASE("so does every tenth corpus model with optimised kernels", "[optimised]") {
    const Strings names = corpus_names();
    for (size_t i = 0; i < names.size(); i += 10) check_against_open_modelica(names[i]);
}

TEST_CASE("in a run, a swept parameter reaches the parameters and start values that depend on it") {
    const Results results = run_study(study_for("Parameters", expected_values("Parameters")) +
                                      "parameters: {big.ambient: [1, 8], small.count: [1, 5]}");
    REQUIRE(results.size() == 4);
    for (int64_t row = 0; row < 4; row++) {
        const double ambient = (row < 2 ? 1 : 8) / 2.0, tau = row % 2 ? 1 : 0.2;
        const Numbers temperature = results.trajectory("small.T", row);
        CHECK(temperature.front() == 2 * ambient);
        CHECK_THAT(temperature.at(1), WithinRel(ambient * (1 + std::exp(-0.2 / tau)), 1e-9));
    }
}

TEST_CASE("a ball whose bounces pile up lays itself to rest, at the sum of their times", "[engines]") {
    const Results results = run_study("model: " + corpus + R"(EndlessBall.mo
stop_time: 6
step: [0.5, 0.01]
parameters: {e: [0.3, 0.7, 0.85]}
metrics: {rest: last_time(flying), h: final(h), v: final(v)})");
    for (int64_t i = 0; i < results.size(); i++) {
        const double e = results.column("e")[i];
        CHECK(results.words("status")[i] == "ok");
        CHECK_THAT(results.column("rest")[i], WithinRel(std::sqrt(2 / 9.81) * (1 + e) / (1 - e), 1e-6));
        CHECK_THAT(results.column("h")[i], WithinAbs(0, 1e-12));
        CHECK(results.column("v")[i] == 0);
    }
}

TEST_CASE("a study's start value replaces an initial equation, with a warning") {
    const Folder folder;
    const std::string condition = GENERATE("4", "4 + time");
    folder.write("m.mo", "model M Real x, y; initial equation x = " + condition +
                             "; y = 2*x; equation der(x) = 0; der(y) = 0; end M;");
    const Outcome outcome = shell(folder, "salvo run m.mo --set x.start=9 -o out && cat out/instances.csv");
    CHECK_THAT(outcome.err, Says("'x.start' replaces the initial condition"));
    CHECK_THAT(outcome.out, Says(",9,18"));
}

TEST_CASE("a host's table cannot replace an initial equation that the run solves") {
    const Folder folder;
    const std::string path =
        folder.write("m.mo", "model M Real x; initial equation x = time; equation der(x) = 0; end M;");
    salvo_study *study = nullptr;
    salvo_error error;
    REQUIRE(salvo_study_open(path.c_str(), nullptr, &study, &error) == SALVO_OK);
    const char *const names[] = {"x.start", nullptr};
    const double value = 9;
    CHECK(salvo_study_set_table(study, names, 1, &value, &error) == SALVO_ERROR_INPUT);
    CHECK_THAT(error.message, Says("an initial condition gives 'x.start'"));
    salvo_study_close(study);
}

TEST_CASE("a delay that a study sweeps down to 0 is no delay") {
    const Results results =
        run_model("model M parameter Real T = 0; Real x(start = 1), y = delay(x, T), z; equation der(x) = "
                  "-delay(x, 1e-3);"
                  "der(z) = y - x; annotation(experiment(StartTime = 1, StopTime = 3)); end M;",
                  "parameters: {T: [0, 1e-9]}\nmetrics: {z: final(z)}");
    for (double z : results.column("z")) CHECK_THAT(z, WithinAbs(0, 1e-6));
}
