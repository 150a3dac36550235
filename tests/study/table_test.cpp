// Tables and signals, as people save them.
#include "study/fixture.hpp"

static std::string utf16(const std::string &ascii) {
    std::string bytes = "\xff\xfe";
    for (char c : ascii) bytes += {c, '\0'};
    return bytes;
}

TEST_CASE("tables and signals as people save them give the clean file's values") {
    const Strings files = {"a,b\n0.5,-1200\n2,3.25\n",
                           "a;b\r\n0,5;-1200\r\n2;3,25\r\n",
                           "\xef\xbb\xbf\"a\",\"b\"\n\"0,5\",\"-1.200,0\"\n2,\"3,25\"",
                           utf16("a\tb\r\n0,5\t-1200\r\n2\t3,25\r\n"),
                           "Load cases, March\n,\n\n a , b \n\n0.5, -1200\n,\n2 ,3.25,\n\n",
                           "sep=;\nRig 4;12\na;b;;\n0.5;-1'200;;\n# checked\n2;3.25;;\n",
                           ",a,b\n0,0.5,\u22121.2E3\n1,+2,\u00a03.25\n",
                           "a,remark,b\n0.5,\"light, \"\"new\"\"\",-1200\n2,,3.25\n",
                           "a [kg],b (1/s)\n0.5,-1200\n2,3.25\n",
                           "a;b\n[s];1/s\n0,5;-1200\n2;3,25\n",
                           "# a   b\n  .5  -1200.\n  2   3.25\n"};
    for (const std::string &file : files) {
        CAPTURE(file);
        Fixture table("table: data.csv", file);
        CHECK(table.values("a") == Numbers{0.5, 2});
        CHECK(table.values("b") == Numbers{-1200, 3.25});
        Fixture signal("class: Open\nsignals: {u: {file: data.csv, column: b}}", file);
        REQUIRE(signal.refusal.empty());
        const Table &read = signal.study->system->tables.items[0];
        CHECK(Numbers{read.times[0], read.times[1], read.values[0], read.values[1]} ==
              Numbers{0.5, 2, -1200, 3.25});
    }
}

TEST_CASE("a table that is wrong or ambiguous is refused with its line and cause") {
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"", "data.csv:1: there is no header"},
        {"1,2\n3,4\n", "data.csv:1: there is no header"},
        {"a,b\n", "data.csv:1: there are no rows"},
        {"Title\na,powr\n1,2\n", "data.csv:2: M has no parameter 'powr'; did you mean 'power'?"},
        {"a,a\n1,2\n", "'a' is also given a value"},
        {"a,b\n1,2\n3\n", "data.csv:3: the column 'b' has no value"},
        {"a,b\n1,5,2,5\n", "data.csv:2: this row has 4 values"},
        {"a,,b\n1,,2\n3,4,5\n", "column 2 has values but no name"},
        {"a,b\nkg,m\nkg,m\n1,2\n", "data.csv:3: 'kg' in the column 'a' is not a number"},
        {"a,b\nn/a,NaN\n1,2\n", "data.csv:2: 'n/a' in the column 'a' is not a number"},
        {"a\n1O\n2\n", "data.csv:2: '1O' in the column 'a' is not a number"},
        {"a;b\n1;1.250\n2;2.500\n3;0,5\n",
         "data.csv:2: '1.250' may have decimals or grouped thousands, since '0,5' on line 4"},
        {"a\tb\n1\t0.5\n2\t2,500\n",
         "data.csv:3: '2,500' may have decimals or grouped thousands, since '0.5' on line 2"},
        {"a,b\n1,2\n#N/A,3\n", "data.csv:3: '#N/A' in the column 'a' is not a number"},
        {",case\n0,light\n", "no column here names a parameter"},
        {"a,b\n1,nan\n", "is not a number"},
        {"a,b\n1,\"2\n3,4\n", "data.csv:2: this quote is never closed"},
        {"a;b\n150.000;2\n", "data.csv:2: '150.000' may have decimals or grouped thousands"},
        {"a\tb\n1,250\t2\n", "may have decimals or grouped thousands"},
        {"a;b\n0,5;1\n0.5;1\n", "data.csv:3: '0.5' has a decimal point"},
        {"k\n1\n1.5\n", "data.csv:3: 'k' is an Integer"}};
    for (const auto &[file, cause] : cases) {
        CAPTURE(file);
        CHECK_THAT(Fixture("table: data.csv", file).refusal, Says(cause));
    }
    const char *signal = "class: Open\nsignals: {u: {file: data.csv, column: force}}";
    CHECK_THAT(Fixture(signal, "t,force\n0,1\n2,1\n1,1\n").refusal, Says("data.csv:4: the time goes back"));
    CHECK_THAT(Fixture(signal, "x,force,t\n0,1,2\n").refusal, Says("'t' in column 3 may be the time or not"));
    CHECK_THAT(Fixture(signal, "t,Force\n0,1\n").refusal, Says("no column 'force'; did you mean 'Force'?"));
}

static const std::string signal_study = "class: Open\nstop_time: 2\nsignals: {u: {file: data.csv}}";

TEST_CASE("a header's spaces and units, and a row of units, change no value") {
    const std::string header = GENERATE("Time (s),Speed", "Time (s), Speed (m/s)", "Time stamp,Speed",
                                        "t / s,Wheel speed", "time,speed\ns,m/s", "Zeit,Tempo\n[s],[m/s]",
                                        "Rig 4\n\nTime[s],Speed[m/s]", "time,speed\nsec,");
    CAPTURE(header);
    Fixture f(signal_study, header + "\n0,5.5\n2, 1\n");
    CHECK(f.signal() == Numbers{0, 2, 5.5, 1});
    CHECK(f.warnings().empty());
    CHECK(Fixture(signal_study, "Zeit;Weg, links\n0;5,5\n2;1,0\n").signal() == Numbers{0, 2, 5.5, 1});
    // A unit that is also a parameter's name does not make its row the header.
    CHECK(Fixture("table: data.csv", "a\nb\n7\n").values("a") == Numbers{7});
}

TEST_CASE("times are converted to seconds, and any other unit that differs gets a warning") {
    for (const std::string header : {"Time [ms],v", "time,v\nms,", "Zeit,v\nms,m/s"})
        CHECK(Fixture(signal_study, header + "\n0,1\n2500,2\n").signal() == Numbers{0, 2.5, 1, 2});
    CHECK_THAT(Fixture(signal_study, "time,v\nd,km/h\n0,1\n2,2\n").warnings(),
               Says("'v' is in km/h, but 'u' is in m/s") && Says("'time' is in d"));
    CHECK_THAT(Fixture("table: data.csv", "a\nheavy\n1\n").warnings(), Says("'a' is in heavy"));
}

TEST_CASE("a guess about a table is never silent") {
    Fixture grouped(signal_study, "time;u\n0;1.250\n2,5;2.500\n");
    CHECK(grouped.signal() == Numbers{0, 2.5, 1250, 2500});
    CHECK_THAT(grouped.warnings(), Says("data.csv:2: '1.250' is read as 1250"));

    auto column = [](const std::string &name) {
        return "class: Open\nsignals: {u: {file: data.csv, column: " + name + "}}";
    };
    const char *file = ",distance,speed\n0,0,0\n1,5,10\n";
    CHECK_THAT(
        Fixture(column("speed"), file).warnings(),
        Says("data.csv:1: the unnamed first column is taken as row numbers, and 'distance' as the time"));
    CHECK(Fixture(column("distance"), file).signal() == Numbers{0, 1, 0, 5});
    CHECK(Fixture(column("speed"), ",time,speed\n0,0,0\n1,5,10\n").warnings().empty());
}
