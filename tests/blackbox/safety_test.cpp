// FMUs that misbehave, and files that are not what they should be.
#include "blackbox/fmu.hpp"

#include <clocale>
#include <cstring>
#include <fstream>

namespace {

void check_refused(const std::string &archive, const std::string &cause) {
    const Folder folder;
    folder.write("bad.fmu", archive);
    const Outcome outcome = shell(folder, "mkdir tmp && TMPDIR=$PWD/tmp salvo run bad.fmu");
    CAPTURE(outcome.err);
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err, Says("bad.fmu"));
    CHECK_THAT(outcome.err, Says(cause));
    CHECK(shell(folder, "find . | sort").out == ".\n./bad.fmu\n./tmp\n");
}

// States another size for the last entry, in its own header and in the directory.
std::string with_stated_size(std::string zip, uint32_t size) {
    std::memcpy(&zip[zip.rfind("PK\3\4") + 22], &size, sizeof size);
    std::memcpy(&zip[zip.rfind("PK\1\2") + 24], &size, sizeof size);
    return zip;
}

long entries_in(const std::string &folder) {
    return std::distance(std::filesystem::directory_iterator(folder), {});
}

long resident_pages() {
    long size = 0, resident = 0;
    std::ifstream("/proc/self/statm") >> size >> resident;
    return resident;
}

} // namespace

TEST_CASE("a crash, an exit, a hang or an error costs one instance, and FMUs print nothing", "[.staged]") {
    const std::string spec = GENERATE("fmi2 me", "fmi3 cs");
    const Folder folder;
    folder.write("study.yaml",
                 two_masses(folder, spec, "equations") +
                     "step: 0.01\ntimeout: 2\nparameters: {left.mishap: [1, 0, 2, 3, 4, 5, 0]}\n");
    const Outcome outcome = shell(folder, "salvo run study.yaml -o out");
    CAPTURE(outcome.err);
    CHECK(outcome.status == 3);
    CHECK_THAT(outcome.out + outcome.err, !Says("chatter"));
    for (const char *message :
         {"instance 0: its worker process was killed by SIGABRT",
          "instance 2: its worker process exited with status 0", "instance 4: left: the valve has burst",
          "instance 5: left: the valve is <leaking>"})
        CHECK_THAT(outcome.err, Says(message));
    CHECK_THAT(read_file(folder.path("out/report.html")), Says("is &#60;leaking&#62;"));

    salvo_results *opened = nullptr;
    REQUIRE(salvo_results_open(folder.path("out").c_str(), &opened, nullptr) == SALVO_OK);
    const Results results(opened);
    CHECK(results.words("status") ==
          Strings{"crashed", "ok", "crashed", "timeout", "model_error", "ok", "ok"});
    const Numbers ends = results.column("end_time"), x = results.column("final(left.x)");
    for (int failed : {0, 2, 3, 4}) CHECK((std::abs(ends[failed] - 0.5) < 0.011 && std::isnan(x[failed])));
    CHECK((x[1] == x[5] && x[1] == x[6]));
}

TEST_CASE("an FMU that allows one instance in a process runs twice in a system, and many times in a study",
          "[.staged]") {
    const Folder folder;
    const std::string first = subsystem(folder, "a", "gain fmi2 cs once interpolates saves");
    const Results results = run_study("subsystems:\n" + first + replaced(first, "a:", "b:") +
                                          "connections: {a.u: 2, b.u: a.y}\nstep: 0.5\n",
                                      {"a.k=[1, 2, 3]", "b.k=[1, 10]"});
    CHECK(results.column("final(b.y)") == Numbers{2, 20, 4, 40, 6, 60});
}

TEST_CASE("an FMU's static data do not pass from one instance to the next", "[.staged]") {
    const Folder folder;
    const std::string steps = GENERATE("", "step: 0.5\n");
    const Results results = run_study("subsystems:\n" + subsystem(folder, "a", "gain fmi2 me leaky") +
                                          "connections: {a.u: 2}\n" + steps,
                                      {"a.k=[1, 2, 3, 4, 5, 6]"});
    CHECK(results.column("final(a.y)") == Numbers{2, 4, 6, 8, 10, 12});
}

TEST_CASE("5,000 instances leave memory, descriptors and temporary files flat", "[.staged]") {
    const Folder folder, temporary;
    const std::string study = two_masses(folder, "fmi2 me", "fmi3 cs") +
                              "step: 1e-3\nparameters: {left.m: {from: 4, to: 6, count: 1000}}\n";
    const char *const overrides[] = {"stop_time=2e-3", nullptr};
    salvo_study *handle = nullptr;
    setenv("TMPDIR", temporary.path().c_str(), 1);
    const salvo_status opened = salvo_study_parse("study.yaml", study.c_str(), overrides, &handle, nullptr);
    unsetenv("TMPDIR");
    REQUIRE(opened == SALVO_OK);
    const long descriptors = entries_in("/proc/self/fd");
    Numbers pages;
    for (int thousand = 0; thousand < 5; thousand++) {
        salvo_results *results = nullptr;
        REQUIRE(salvo_run(handle, nullptr, &results, nullptr) == SALVO_OK);
        CHECK(salvo_results_failed_count(results) == 0);
        salvo_results_close(results);
        pages.push_back(static_cast<double>(resident_pages()));
        CHECK(entries_in("/proc/self/fd") == descriptors);
        CHECK(entries_in(temporary.path()) == 1);
    }
#ifndef SALVO_SANITIZE // which holds freed memory back, and finds leaks by itself
    CHECK(pages[4] - pages[1] < 256);
#endif
    salvo_study_close(handle);
    CHECK(entries_in(temporary.path()) == 0);
}

TEST_CASE("Ctrl-C ends workers that hang, and leaves no file behind", "[.staged]") {
    const Folder folder;
    folder.write("study.yaml", two_masses(folder, "fmi2 me", "equations") +
                                   "step: 0.01\nparameters: {left.mishap: [0, 3]}\n");
    const Outcome outcome = shell(
        folder,
        "mkdir tmp; export TMPDIR=$PWD/tmp; env --default-signal=INT salvo run $PWD/study.yaml -o out & "
        "until [ -f out/chunks/salvo.json ] || ! kill -0 $!; do sleep 0.05; done; sleep 0.3; "
        "kill -INT $!; wait $!; "
        "echo status $?; ls tmp; grep -ls \"$PWD/stud[y]\" /proc/[0-9]*/cmdline");
    CHECK(outcome.out == "status 130\n");
}

TEST_CASE("a killed run takes its workers with it, and a later run removes its files", "[.staged]") {
    const Folder folder;
    folder.write("study.yaml", two_masses(folder, "fmi2 me", "equations") +
                                   "step: 0.01\nparameters: {left.mishap: [0, 3]}\n");
    const Outcome outcome = shell(folder, R"(mkdir tmp; export TMPDIR=$PWD/tmp
        salvo run $PWD/study.yaml -o out &
        until [ -f out/chunks/salvo.json ] || ! kill -0 $!; do sleep 0.05; done; sleep 0.3
        touch -d '1 hour ago' tmp/*; salvo check study.yaml >/dev/null; ls tmp | wc -l
        kill -9 $!; wait $!; sleep 0.2; salvo check study.yaml >/dev/null; ls tmp | wc -l
        grep -ls "$PWD/stud[y]" /proc/[0-9]*/cmdline)");
    CHECK(outcome.out == "1\n0\n");
}

TEST_CASE("a bad archive is refused with its cause, and nothing of it stays", "[.staged]") {
    const Files good = fmu_files("left fmi2 me");
    const std::string xml = good.at("modelDescription.xml"), binary = "binaries/linux64/test.so";
    const auto with = [&](const std::string &name, const std::string &content,
                          const std::string &dropped = "") {
        Files files = good;
        files.erase(dropped);
        files[name] = content;
        return zip_of(files);
    };
    check_refused(zip_of(good).substr(0, 2000), "truncated");
    check_refused("", "not a zip archive");
    check_refused(with("resources/../../escaped", "x"), "leads out of the archive");
    check_refused(with("..\\escaped", "x"), "leads out of the archive");
    check_refused(with("/escaped", "x"), "leads out of the archive");
    check_refused(with("modelDescription.xml/below", "x"), "cannot be a file");
    check_refused(with_stated_size(with("zeros", std::string(1 << 20, 0)), 4000000000U),
                  "would expand to 4000 MB");
    check_refused(with_stated_size(with("zeros", std::string(1 << 20, 0)), 10), "damaged at 'zeros'");
    check_refused(with("other.xml", xml, "modelDescription.xml"), "no modelDescription.xml");
    check_refused(with("binaries/win64/test.dll", "MZ", binary),
                  "no Linux binary, binaries/linux64/test.so: it has folders for win64");
    check_refused(with(binary, "not a library"), "cannot be loaded");

    const auto edited = [&](const std::string &from, const std::string &to) {
        return with("modelDescription.xml", replaced(xml, from, to));
    };
    check_refused(edited("</ModelVariables>", "</Variables>"),
                  "modelDescription.xml:18: this is not valid XML: mismatched tag");
    check_refused(edited("<fmiModelD", "<!DOCTYPE a [<!ENTITY b 'c'>]><fmiModelD"), "entity");
    check_refused(edited("fmiVersion='2.0'", "fmiVersion='1.0'"), "FMI 1.0");
    check_refused(edited("start='-1'", "start='-1,5'"), "modelDescription.xml:7: start must be a number");
    check_refused(edited("derivative='1'", "derivative='99'"), "no variable has the index 99");
    check_refused(edited("modelIdentifier='test'", "modelIdentifier='../../test'"), "not a path");
    Files clocked = fmu_files("left fmi3 me");
    clocked["modelDescription.xml"] = replaced(clocked["modelDescription.xml"], "</ModelVariables>",
                                               "<Clock name='tick' valueReference='40'/></ModelVariables>");
    check_refused(zip_of(clocked), "'tick' is a clock");
}

TEST_CASE("an FMU runs from a folder with an odd name, and never on a GPU or in the fused engine",
          "[.staged]") {
    const Folder folder;
    folder.write("a.fmu", zip_of(fmu_files("types fmi2 me")));
    CHECK_THAT(shell(folder, "mkdir 'a b%é' && TMPDIR='a b%é' salvo run a.fmu | tr -s ' '").out,
               Says("final(sum) 0.125"));
    for (const auto &[option, cause] : Files{{"--device cuda", "only equation subsystems run on a GPU"},
                                             {"--engine fused", "use --engine staged"}}) {
        const Outcome outcome = shell(folder, "salvo run a.fmu " + option);
        CHECK(outcome.status == 2);
        CHECK_THAT(outcome.err, Says(cause));
    }
}

TEST_CASE("a host program's decimal comma does not reach an FMU", "[.staged]") {
    const Folder folder;
    const std::string study =
        "subsystems:\n" + subsystem(folder, "a", "types fmi2 me") + "parameters: {a.real: 0.5}\n";
    REQUIRE(shell(folder, "mkdir locales && localedef -i de_DE -f ISO-8859-1 locales/de_DE").status == 0);
    setenv("LOCPATH", folder.path("locales").c_str(), 1);
    const bool switched = std::setlocale(LC_ALL, "de_DE") != nullptr;
    unsetenv("LOCPATH");
    const Numbers sum = run_study(study).column("final(a.sum)");
    std::setlocale(LC_ALL, "C");
    REQUIRE(switched);
    CHECK(sum[0] == 0.625);
}
