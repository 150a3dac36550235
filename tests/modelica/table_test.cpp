// The library's tables. Their interpolation is held to OpenModelica's by the corpus.
#include "modelica/model.hpp"
#include "support/run.hpp"

namespace {

std::string with_table(const std::string &block, const std::string &modifiers) {
    return "model M\n block B\n Modelica.Blocks." + block + " t(" + modifiers +
           "); output Real area(start = 0, fixed = true); equation der(area) = t.y[1]; end B; B b;"
           "annotation(experiment(StopTime = 2)); end M;";
}

// What `salvo check` says of a table in a file.
Outcome check_file(const std::string &name, const std::string &content, const std::string &modifiers) {
    const Folder folder;
    folder.write(name, content);
    folder.write(
        "m.mo",
        "model M\n Modelica.Blocks.Tables.CombiTable1Ds t(u = time, tableOnFile = true, fileName = \"" +
            name + "\"" + modifiers + ");\n parameter Real first = t.u_min, last = t.u_max; end M;");
    return shell(folder, "salvo check m.mo");
}

} // namespace

TEST_CASE("a table's file is read as people save it") {
    auto [name, content, modifiers] = GENERATE(table<std::string, std::string, std::string>({
        {"t.txt", "#1\ndouble a(1,2)\n7 7\nfloat b( 2, 2 ) # remark\n1.5\t0,\n+2.5e0; 4",
         ", tableName = \"b\""},
        {"t.txt", "\xef\xbb\xbf#1\r\ndouble b(2,2)\r\n1.5 0 2.5 4\r\n", ", tableName = \"b\""},
        {"t.csv", "1.5,0\n2.5,4\n", ""},
        {"t.CSV", "1,5;0\r\n2,5;4\r\n", ", delimiter = \";\""},
        {"t.csv", "Speed [m/s],Force\n1.5,0\n2.5,4\n", ""},
        {"t.csv", "Rig test\n\n1.5,0\n2.5,4\n", ""},
        {"t.csv", "u,y,remark\n1.5,0,checked\n2.5,4,\n", ""},
        {"t.csv", "Run,12\n0,1\n1.5,0\n2.5,4\n", ", nHeaderLines = 2"},
    }));
    CAPTURE(content);
    const Outcome outcome = check_file(name, content, modifiers);
    CHECK(outcome.err == "");
    CHECK_THAT(outcome.out, Catch::Matchers::Matches(R"([\s\S]*first +1\.5\s[\s\S]*last +2\.5\s[\s\S]*)"));
}

TEST_CASE("a fault in a table's file is refused with its line and cause") {
    auto [name, content, says] = GENERATE(table<std::string, std::string, std::string>({
        {"t.txt", "#1\ndouble tabel(2,2)\n0 0\n1 1",
         "m.mo:2: t.txt has no line 'double table(rows, columns)'"},
        {"t.txt", "#1\ndouble table(3,2)\n0 0\n1 1",
         "t.txt:2: this table of 3 by 2 needs 6 numbers, but has 4"},
        {"t.txt", "#1\ndouble table(2,2)\n0 0,5\n1 1", "but has 5; a comma separates two numbers"},
        {"t.txt", "#1\ndouble table(2,2)\n0 0\n1 x", "t.txt:4: 'x' is not a number"},
        {"t.txt", "#1\ndouble table(2,2)\n1 0\n1 1",
         "t.txt:4: the first column of the table 't' must increase"},
        {"t.txt", "#1\ndouble table(1e6,2)\n", "t.txt:2: this table has more than the limit of 1000000"},
        {"t.txt", "#1\ndouble table(2,1)\n0 1", "needs at least 1 by 2"},
        {"t.csv", "0,0\n1,1\n2,#N/A\n", "t.csv:3: '#N/A'"},
        {"t.csv", "0,0\n1,1,1\n", "t.csv:2: this row has 3 values, but the first has 2"},
        {"t.csv", "n/a,0\n1,1\n2,4\n", "t.csv:1: 'n/a'"},
        {"t.mat", "", "m.mo:2: Salvo reads no MAT-files"},
    }));
    CHECK_THAT(check_file(name, content, ", tableName = \"table\"").err, Says(says));
}

TEST_CASE("a fault in a table's parameters is refused where the table is declared") {
    auto [modifiers, says] = GENERATE(table<std::string, std::string>({
        {"u = 0", "the table of 'b.t' is a 0 by 2 matrix"},
        {"u = 0, table = [0, 1], columns = {3}", "'b.t' asks for column 3, but its table has 2"},
        {"u = 0, tableOnFile = true", "'b.t' has tableOnFile, but no fileName"},
        {"u = 0, table = [-(1:70), 1:70]",
         "the first column of the table 'b.t' must increase, but -2 follows -1"},
        {"table = [0, 1]", "nothing is connected to the input 'b.t.u'"},
    }));
    CHECK_THAT(Model(with_table("Tables.CombiTable1Ds", modifiers)).refusal, Says("m.mo:3: " + says));
}

TEST_CASE("a file that was saved with its libraries gets the built-in tables") {
    const Model model("package Modelica package Blocks package Tables block CombiTable1Ds outer Real handle;"
                      "end CombiTable1Ds; end Tables; end Blocks; end Modelica;" +
                      with_table("Tables.CombiTable1Ds", "u = time, table = [0, 0; 2, 6]"));
    CHECK(model("b.t.y[1]", {{"time", 0.5}}) == 1.5);
}

TEST_CASE("a short table can be swept, and fails the instances that break its rules", "[device][engines]") {
    const Results results =
        run_model(with_table("Tables.CombiTable1Ds",
                             "u = time, table = [0, 0; 1, 2; 3, 2],"
                             "extrapolation = Modelica.Blocks.Types.Extrapolation.NoExtrapolation"),
                  "parameters: {\"b.t.table[3,1]\": [3, 1.5, 0.5], \"b.t.table[1,2]\": [0, 4]}\n"
                  "solver: {rtol: 1e-10}\nmetrics: {area: final(b.area)}");
    CHECK(results.words("status") == Strings{"ok", "ok", "assertion", "assertion", "assertion", "assertion"});
    CHECK_THAT(results.column("area").at(0), WithinRel(3, 1e-7));
    CHECK_THAT(results.column("area").at(1), WithinRel(5, 1e-7));
}

TEST_CASE("a long time table is data, and none of its pulses is missed", "[device][engines]") {
    // Each row is a step of 1 ms, and each hundredth is high.
    const Folder folder;
    std::string rows;
    for (int i = 0; i < 100000; i++) rows += std::to_string(i) + (i % 100 == 50 ? ",1000\n" : ",0\n");
    const std::string model = with_table("Sources.CombiTimeTable",
                                         "tableOnFile = true, fileName = \"" + folder.write("t.csv", rows) +
                                             "\", timeScale = 1e-3, smoothness = "
                                             "Modelica.Blocks.Types.Smoothness.ConstantSegments");
    const Results results = run_model(model, "parameters: {b.t.timeScale: [1e-3, 2e-3]}\nstep: "
                                             "0.25\nstop_time: 0.5\nmetrics: {area: final(b.area)}");
    CHECK_THAT(results.column("area").at(0), WithinRel(5, 1e-9));
    CHECK_THAT(results.column("area").at(1), WithinRel(4, 1e-9));
}

TEST_CASE("a table's length changes no operation, and its file is part of the study") {
    const Folder folder;
    folder.write("m.mo",
                 with_table("Tables.CombiTable1Ds", "u = time, tableOnFile = true, fileName = \"t.csv\""));
    auto lines_of_kernel = [&](int rows, const std::string &option) {
        return shell(folder, "seq " + std::to_string(rows) +
                                 " | sed 's/$/,1/' >t.csv && rm -rf cache &&"
                                 "SALVO_CACHE=$PWD/cache SALVO_KEEP_SOURCE=1 salvo run m.mo -o out " +
                                 option + " >/dev/null && cat cache/*/kernel.c | wc -l");
    };
    const Outcome few = lines_of_kernel(100, "");
    REQUIRE(few.status == 0);
    CHECK_THAT(lines_of_kernel(101, "--resume").err, Says("its tables have changed"));
    CHECK(lines_of_kernel(100000, "--overwrite").out == few.out);
}
