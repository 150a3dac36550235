// Whole runs, as the command line and the C API make them: their files, their folders, their interruptions.
#include "cli/project.hpp"

#include <algorithm>
#include <clocale>
#include <cstdlib>
#include <dlfcn.h>
#include <netcdf.h>

TEST_CASE("a run writes its table, and says which instances failed") {
    Project project;
    Outcome outcome = project("salvo run study.yaml --device cpu --set step=0.25 --set 'k=[2, -1]'");
    CHECK(outcome.status == 3);
    CHECK_THAT(outcome.out,
               Says("2 instances: 1 ok, 1 failed") && Says("\"<b>k</b> is negative\" (decay.mo:6)"));
    CHECK(outcome.err.empty());
    CHECK(project.read("results/study/instances.csv")
              .find("instance,method,step,status,end_time,steps,coupling_error,k,last,\"'=SUM(A1,\"\"<i>\"\")"
                    "/2\",settled\n"
                    "0,missiles,0.25,ok,1,4,0,2,0.13533528323661") == 0);
    Strings failed = project.rows("results/study/instances.csv").at(2);
    failed.at(5) = "";
    CHECK(failed == Strings{"1", "missiles", "0.25", "assertion", "0", "", "", "-1", "", "", "0"});
    CHECK_THAT(project.read("results/study/summary.json"),
               Says("\"format_version\": 1") && Says("\"device\": \"cpu\"") &&
                   Says(R"("=SUM(A1,\"<i>\")/2")") && Says("\"ok\": 1,\n    \"assertion\": 1\n"));
    CHECK_THAT(project.read("results/study/report.html"), Says("&#60;script&#62;") && !Says("<script") &&
                                                              !Says("<img") && !Says("<i>") && !Says("<b>k"));
}

TEST_CASE("a metric has the unit that follows from its variable's") {
    CHECK_THAT(Project()("salvo run study.yaml --device cpu --set 'metrics={last: std(x), area: integral(x), "
                         "speed: max(abs(der(x))), way: integral(abs(der(x))), square: mean(x*x)}'")
                   .out,
               Says("last [m]") && Says("area [m.s]") && Says("speed [m/s]") && Says("way [m]") &&
                   !Says("square ["));
}

TEST_CASE("a replay gives an instance's own row, and its trajectory") {
    Project project;
    project("salvo run study.yaml -o out" + many + "100");
    CHECK(project("salvo run study.yaml -o out --instance 71" + many + "100").status == 0);
    Strings row = project.rows("out/instances.csv").at(72);
    CHECK(project.rows("out/instance-71/instances.csv").at(1) == row);
    std::vector<Strings> trajectory = project.rows("out/instance-71/trajectory.csv");
    REQUIRE(trajectory.size() == 4);
    CHECK(trajectory[0] == Strings{"time", "x"});
    CHECK(trajectory[2][0] == "0.5");
    CHECK_THAT(std::stod(trajectory[2][1]), WithinRel(std::exp(-0.5 * std::stod(row[7])), 1e-12));
}

TEST_CASE("a list of formats leaves files out, and a report writes them later as the run would have",
          "[device]") {
    Project project;
    const std::string run = "salvo run study.yaml --device " + std::string(test_device()) + many + "300 -o ";
    project(run + "whole");
    CHECK_THAT(project(run + "out --formats none").out, Says("`salvo report` writes the other files"));
    CHECK(project("ls out").out == "chunks\nsummary.json\n");
    project("salvo report out --formats report,netcdf");
    CHECK(project("ls out").out == "chunks\nreport.html\nresults.nc\nsummary.json\n");
    const std::string page = project.read("out/report.html");
    project("salvo report out");
    CHECK(project.same_tables("out", "whole"));
    CHECK((project.read("out/report.html") == page));
    CHECK_THAT(project(run + "out --formats csv,html").err, Says("unknown format 'html'"));
}

TEST_CASE("results.nc and bands.csv hold the trajectories, each value at its own time") {
    Project project;
    REQUIRE(project("salvo run study.yaml -o out --set 'stop_time=[0.75, 1]'").status == 0);
    void *library = dlopen(SALVO_NETCDF, RTLD_LAZY | RTLD_NODELETE);
    REQUIRE(library);
#define NETCDF(function, ...) \
    REQUIRE(reinterpret_cast<decltype(function) *>(dlsym(library, #function))(__VA_ARGS__) == NC_NOERR)
    int file = 0, variable = 0, format = 0;
    Numbers x(18), times(3);
    char unit[8] = {0};
    NETCDF(nc_open, project.path("out/results.nc").c_str(), NC_NOWRITE, &file);
    NETCDF(nc_inq_format, file, &format);
    NETCDF(nc_inq_varid, file, "x", &variable);
    NETCDF(nc_get_var_double, file, variable, x.data());
    NETCDF(nc_get_att_text, file, variable, "units", unit);
    NETCDF(nc_inq_varid, file, "time", &variable);
    NETCDF(nc_get_var_double, file, variable, times.data());
    NETCDF(nc_close, file);
    CHECK(format == NC_FORMAT_NETCDF4);
    CHECK(unit == std::string("m"));
    CHECK(times == Numbers{0, 0.5, 1});
    CHECK_THAT(x[2 * 3 + 1], WithinRel(std::exp(-1), 1e-12));
    CHECK(std::isnan(x[2 * 3 + 2])); // it stopped at 0.75
    CHECK_THAT(x[5 * 3 + 2], WithinRel(std::exp(-2), 1e-12));

    std::vector<Strings> bands = project.rows("out/bands.csv");
    CHECK(Strings{bands.at(0).at(9), bands.at(3).at(1), bands[3].at(2)} == Strings{"p50", "1", "3"});
    CHECK_THAT(std::stod(bands[3].at(9)), WithinRel(std::exp(-1), 1e-12));

    // Written as the run goes, with a long word in only its last part.
    const int count = 40000;
    project("salvo run study.yaml -o long --threads 1 --formats netcdf --set 'k={from: 9.9, to: -0.1, count: "
            "40000}'");
    size_t width = 0;
    NETCDF(nc_open, project.path("long/results.nc").c_str(), NC_NOWRITE, &file);
    NETCDF(nc_inq_dimid, file, "status_length", &variable);
    NETCDF(nc_inq_dimlen, file, variable, &width);
    std::string words(count * width, '?'), expected(count * width, '\0');
    for (int i = 0; i < count; i++)
        std::string(i < 39600 ? "ok" : "assertion").copy(&expected[i * width], width);
    NETCDF(nc_inq_varid, file, "status", &variable);
    NETCDF(nc_get_var_text, file, variable, words.data());
    x.resize(3 * count);
    NETCDF(nc_inq_varid, file, "x", &variable);
    NETCDF(nc_get_var_double, file, variable, x.data());
    NETCDF(nc_close, file);
    CHECK((words == expected));
    for (const int i : {0, 20000, 39599})
        CHECK_THAT(x[3 * i + 1], WithinRel(std::exp(-0.5 * (9.9 - 10.0 * i / (count - 1))), 1e-6));
}

TEST_CASE("instances that share their times store them once") {
    Project project;
    project("salvo run study.yaml -o out --set record.interval=0.01 --set 'k={from: 1, to: 2, count: 1000}'");
    CHECK(std::stod(project("cat out/chunks/*.chunk | wc -c").out) < 1.1 * 1000 * 101 * sizeof(double));
}

TEST_CASE("bands over several chunks and many rows are the statistics of each row") {
    Project project;
    project("salvo run study.yaml -o out --set record.interval=0.01" + many + "3000");
    const std::vector<Strings> bands = project.rows("out/bands.csv");
    REQUIRE(bands.size() == 102);
    // The last row of x is the metric `last`, whose statistics come from the table.
    for (const Strings &row : project.rows("out/statistics.csv")) {
        auto column = std::find(bands[0].begin(), bands[0].end(), row.at(1));
        if (row[0] != "last" || column == bands[0].end()) continue;
        CAPTURE(row);
        CHECK_THAT(std::stod(bands.back().at(column - bands[0].begin())),
                   WithinRel(std::stod(row.at(3)), 1e-12));
    }
    CHECK(std::stod(bands.back().at(2)) < 3000); // some k are negative
}

TEST_CASE("bad input exits with 2 and its cause, before anything is written") {
    Project project;
    project.write("open.mo", "model Open\n  input Real u;\nend Open;\n");
    project.write("syntax.mo", "model Bad\n  Real x\nequation\nend Bad;\n");
    project.write("zero.yaml", "model: decay.mo\nstep: 0\n");
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"run open.mo", "open.mo:2: the input 'u' is not connected"},
        {"run syntax.mo", "syntax.mo:"},
        {"run zero.yaml", "zero.yaml:2: step must be above 0"},
        {"check zero.yaml", "zero.yaml:2: step must be above 0"},
        {"run decay.mo --set step=nan", "--set step=nan: step must be a finite number"},
        {"run decay.mo --set kk=1", "did you mean 'k'?"},
        {"run decay.mo --set step=2e-9", "one trajectory would take 8 GB"},
        {"run study.yaml --set record.interval=1e-6" + many + "1e6", "the limit is 1 TB"},
        {"run missing.yaml", "cannot read missing.yaml"},
        {"run study.yaml --instance 3", "they run from 0 to 2"},
        {"run study.yaml --device gpu", "gpu"},
        {"run study.yaml --engine fast", "unknown engine 'fast'"},
        {"run study.yaml --threads 0", "--threads takes a whole number"},
        {"run study.yaml --overwite", "did you mean '--overwrite'?"},
        {"run study.yaml --overw", "did you mean '--overwrite'?"},
        {"run study.yaml -overwrite", "unknown option '-overwrite'"},
        {"run study.yaml -", "unknown option '-'"},
        {"run study.yaml --resume=1", "--resume takes no value"},
        {"run study.yaml k=1", "put --set before it"},
        {"run -o=results --threads=1 -- --resume", "cannot read --resume"},
        {"run study.yaml --resume --overwrite", "exclude each other"},
        {"run study.yaml --shard 3", "--shard takes I/N"},
        {"run study.yaml --shard 0/0", "--shard takes I/N"},
        {"run study.yaml --shard 5/5", "they run from 0 to 4"},
        {"run study.yaml --shard 0/10001", "from 1 to 10000"},
        {"run study.yaml --shard 0/2 --instance 1", "exclude each other"},
        {"merge results", "there are no shards"},
        {"merge results --resume", "does not take --resume"},
        {"run study.yaml -o", "-o needs a value"},
        {"run study.yaml -o decay.mo", "this is not a folder"},
        {"report results", "there are no stored results"},
        {"chek study.yaml", "did you mean 'check'?"},
        {"", "usage:"}};
    for (const auto &[arguments, cause] : cases) {
        Outcome outcome = project("salvo " + arguments);
        CAPTURE(arguments);
        CHECK(outcome.status == 2);
        CHECK_THAT(outcome.err, Says(cause));
        CHECK((outcome.out.empty() && !project.has("results")));
    }
    CHECK(project("salvo run study.yaml --device cuda:31").status == 1);
    CHECK_FALSE(project.has("results"));
}

TEST_CASE("check describes the system and the run, and every shipped study passes it") {
    Project project;
    Outcome link = project("salvo check '" + source_path("studies/rigid_link/cases.yaml") + "'");
    CHECK_THAT(link.out, Says("An algebraic loop joins") && Says("linear") && Says("5 rows of the table") &&
                             Says("5 instances"));
    CHECK_THAT(project("salvo devices").out, Says("cpu"));
    for (const auto &entry : fs::recursive_directory_iterator(source_path("studies"))) {
        if (entry.path().extension() != ".yaml") continue;
        Outcome outcome = project("salvo check '" + entry.path().string() + "'");
        CAPTURE(entry.path());
        if (read_file(entry.path()).find("\nlibraries:") !=
            std::string::npos) { // the cases tagged [omc] run it
            if (outcome.status)
                CHECK_THAT(outcome.err, Says("install omc")); // unless its flat text is cached
            continue;
        }
        CHECK(outcome.status == 0);
        CHECK(outcome.err.empty());
    }
}

TEST_CASE("results are replaced only when that is surely meant, and other files never") {
    Project project;
    project.write("out/notes.txt", "mine");
    project.write("out/chunks/1.txt", "mine");
    CHECK(project("salvo run study.yaml && salvo run study.yaml --set k=3").status == 0);
    CHECK(project.has("results/study/trajectory.csv"));
    CHECK_FALSE(project.has("results/study/statistics.csv"));

    CHECK(project("salvo run study.yaml -o out && salvo run study.yaml -o out").status == 0);
    const std::string table = project.read("out/instances.csv");
    CHECK_THAT(project("salvo run study.yaml -o out --set k=3").err, Says("another study; use --overwrite"));
    CHECK_THAT(project("salvo run study.yaml -o out --set k=3 --resume").err, Says("cannot resume"));
    CHECK(project("sed -i 's/-k/-2*k/' decay.mo; salvo run study.yaml -o out --resume").status == 2);
    CHECK(project.read("out/instances.csv") == table);
    project.write("decay.mo", decay);
    CHECK(project("salvo run study.yaml -o out --set k=3 --overwrite").status == 0);
    CHECK(project.read("out/notes.txt") + project.read("out/chunks/1.txt") == "minemine");

    project.write("theirs/summary.json", "{}");
    CHECK_THAT(project("salvo run study.yaml -o theirs --overwrite").err, Says("Salvo did not write it"));
    CHECK(project.read("theirs/summary.json") == "{}");
}

TEST_CASE("report makes every file again from the chunks alone") {
    Project project;
    project("salvo run study.yaml -o out --set 'step=[0.5, 0.25]'" + many + "50; cp -r out first");
    CHECK(project("rm study.yaml decay.mo out/*.*; salvo report out").out.find("100 instances") !=
          std::string::npos);
    for (const std::string name :
         {"instances.csv", "statistics.csv", "bands.csv", "summary.json", "report.html"}) {
        CHECK(project.read("out/" + name) == project.read("first/" + name));
    }
    CHECK(project.has("out/results.nc"));
    CHECK_THAT(project("truncate -s -8 out/chunks/0000000000000.chunk; salvo report out").err,
               Says("missing or damaged"));
    CHECK_THAT(project("sed -i 's/\"format_version\": 4/\"format_version\": 99/' out/chunks/salvo.json; "
                       "salvo report out")
                   .err,
               Says("from a newer Salvo"));
}

// The stored folder is never made again: it stands for the results that users have.
TEST_CASE("results of format 1 can still be read") {
    Project project;
    fs::copy(source_path("tests/data/format-1"), project.path("out"), fs::copy_options::recursive);
    CHECK(project("salvo report out").status == 3);
    const std::vector<Strings> rows = project.rows("out/instances.csv");
    CHECK(Strings{rows.at(2).at(3), rows[2].at(7), rows.at(3).at(3)} == Strings{"ok", "2", "assertion"});
    CHECK_THAT(std::stod(rows[2].at(8)), WithinRel(std::exp(-2), 1e-12));
    CHECK_THAT(std::stod(project.rows("out/bands.csv").at(2).at(5)), WithinRel(std::exp(-1), 1e-12));
}

TEST_CASE("results of format 3 give the tables that they gave, and keep their audit") {
    Project project;
    fs::copy(source_path("tests/data/format-3"), project.path("old"), fs::copy_options::recursive);
    CHECK(project("mkdir out && cp -r old/chunks out && salvo report out").status == 0);
    for (const std::string name : {"instances.csv", "bands.csv"})
        CHECK(project.read("out/" + name) == project.read("old/" + name));
    CHECK(project.figure("out", {"audit", "instances"}) == 3);
    CHECK(project.figure("out", {"accuracy", "asked"}) == 1e-4);
}

TEST_CASE("Ctrl-C, kill -9 and a full disk keep the finished chunks, and resuming gives the same bytes") {
    Project project;
    const std::string run = "salvo run study.yaml --device cpu --set step=5e-5" + many + "20000 -o ";
    project(run + "whole --threads 1");
    const std::string started =
        " --threads 1 & until [ -e out/chunks/0000000000000.chunk ]; do sleep 0.001; done; ";
    const auto [command, status] =
        GENERATE_COPY(table<std::string, int>({{run + "out" + started + "kill -INT $!; wait $!", 130},
                                               {run + "out" + started + "kill -KILL $!; wait $!", 137},
                                               {"ulimit -f 1000; " + run + "out", 1}}));
    CAPTURE(command);
    REQUIRE(project(command).status == status);
    CHECK_FALSE(project.has("out/instances.csv"));
    CHECK_THAT(project(run + "out").err, Says("unfinished run; use --resume"));
    CHECK_THAT(project(run + "out --resume").out, Says("from an earlier run"));
    CHECK((project.read("out/instances.csv") == project.read("whole/instances.csv")));
    CHECK(project("ls out/chunks | grep partial").status == 1);
}

TEST_CASE("a callback can cancel, and no second run gets into the folder meanwhile", "[device]") {
    struct Seen {
        Project project;
        std::string second;
    } seen;
    salvo_options options = test_options();
    options.user = &seen;
    options.progress = [](void *user, const salvo_progress *progress) -> int {
        Seen &seen = *static_cast<Seen *>(user);
        if (progress->stage != SALVO_STAGE_SIMULATING) return 0;
        salvo_options other = test_options();
        other.existing = SALVO_OVERWRITE;
        seen.second = seen.project.run({}, other);
        return 1;
    };
    CHECK(seen.project.run({}, options) == "interrupted");
    CHECK_THAT(seen.second, Says("another run is using this folder"));
    options = test_options();
    options.existing = SALVO_RESUME;
    CHECK(seen.project.run({}, options).empty());

    salvo_results *opened = nullptr;
    REQUIRE(salvo_results_open(seen.project.path("out").c_str(), &opened, nullptr) == SALVO_OK);
    Results results(opened);
    CHECK(results.column("settled") == Numbers{0, 1, 1});
    CHECK_THAT(results.trajectory("x", 2).at(1), WithinRel(std::exp(-1), 1e-12));
    double value = 0;
    CHECK(salvo_results_read(results, 0, 3, 1, &value, nullptr) == SALVO_ERROR_INPUT);
    CHECK(salvo_results_read_trajectory(results, 0, 2, &value, nullptr) == SALVO_ERROR_INPUT);
    CHECK_THAT(seen.project.run({}, salvo_options{}), Says("SALVO_OPTIONS_INIT"));
}

TEST_CASE("a host program's decimal-comma locale changes no file") {
    Project project;
    REQUIRE(project("mkdir locales && localedef -i de_DE -f ISO-8859-1 locales/de_DE").status == 0);
    REQUIRE(project.run({}, test_options()).empty());
    fs::rename(project.path("out"), project.path("plain"));
    setenv("LOCPATH", project.path("locales").c_str(), 1);
    const bool switched = std::setlocale(LC_ALL, "de_DE") && *std::localeconv()->decimal_point == ',';
    unsetenv("LOCPATH");
    const std::string failure = project.run({}, test_options()),
                      refusal = project.run({"step=0.5e-9"}, test_options());
    std::setlocale(LC_ALL, "C");
    REQUIRE((switched && failure.empty()));
    CHECK_THAT(refusal, Says("step 5e-10 makes 2e+09 steps"));
    for (const std::string name : {"instances.csv", "statistics.csv", "bands.csv"}) {
        CHECK(project.read("out/" + name) == project.read("plain/" + name));
    }
    auto figures = [&](const std::string &page) { return page.substr(page.find("<h2>")); };
    CHECK((figures(project.read("out/report.html")) == figures(project.read("plain/report.html"))));
}

TEST_CASE("signals feed inputs from a file, interpolated or held", "[device]") {
    Folder folder;
    std::string file =
        folder.write("road.csv", "time;note;z\n0;start;0\n0,125;;1,25\n0,25;;2,5\n0,3;;3\n1;end;1\n");
    const char *model = "model Sum\n  input Real a, b;\n  output Real x(start = 0), y(start = "
                        "0);\nequation\n  der(x) = a;\n  der(y) = b;\nend Sum;";
    Results results =
        run_model(model, "step: 0.25\nsignals:\n  a: {file: " + file + ", column: z}\n  b: {file: " + file +
                             ", column: z, interpolation: hold}");
    CHECK_THAT(results.column("final(x)")[0], WithinRel(0.45 + 1.4, 1e-9));
    CHECK_THAT(results.column("final(y)")[0], WithinRel(0.15625 + 0.125 + 2.1, 1e-9));
}

TEST_CASE("the report has the plots that apply, and stays under 2 MB") {
    Project project;
    auto page = [&](const std::string &options) {
        project("salvo run study.yaml --overwrite -o out " + options);
        return project.read("out/report.html");
    };
    CHECK_THAT(page("--set k=1"), Says("<h2>Trajectories") && Says("x [m]") && !Says("<h2>Sweep"));
    CHECK_THAT(page(""),
               Says("last over k") && Says("k [1/s]") && !Says("<image") && !Says("Distribution of"));
    CHECK_THAT(page(many + "500"), Says("Distribution of last") && Says("last against k") &&
                                       Says("<h2>Over time") && Says("</b> failed") && !Says("<h2>Sweep"));
    CHECK_THAT(page("--set 'step=[0.5, 0.25]'"), Says("<h2>Convergence"));
    std::string large = page("--set 'k={from: -1, to: 3, count: 300}' --set 'x.start={from: 1, to: 2, count: "
                             "300}' --set 'control_order=[1, 2]'");
    CHECK_THAT(large, Says("last over k and x.start") && Says("<h2>Along each axis"));
    CHECK(large.size() < 2000000);
}
