// Stored results: those that users have from the first release, and damaged ones.
#include "cli/project.hpp"

// The folder holds a model, a study, and what the first release wrote of them. It is never made again.
struct Released : Project {
    Released() { fs::copy(source_path("tests/data/released"), path("old"), fs::copy_options::recursive); }
};

TEST_CASE("the first release's shards merge and report to the tables that it wrote") {
    Released project;
    REQUIRE(project("salvo merge old/out && cp -r old/out merged && salvo report merged").status == 0);
    for (const std::string name : {"instances.csv", "bands.csv"}) {
        CHECK(project.read("old/out/" + name) == project.read("old/" + name));
        CHECK(project.read("merged/" + name) == project.read("old/" + name));
    }
    CHECK(project("cd old; grep -vxFf out/statistics.csv statistics.csv").status == 1); // no row is lost
    CHECK_THAT(project.read("merged/report.html"),
               Says("Abk\u00fchlung \u20ac") && Says("Distribution of last"));
}

TEST_CASE("a run that the first release began is run again, and its shards do not merge with new ones") {
    Released project;
    const Outcome outcome = project("cd old; salvo run study.yaml --device cpu -o out --shard 1/2 --resume");
    CHECK(outcome.status == 0); // so its fingerprint has not changed
    CHECK_THAT(outcome.err, Says("all of it is run again"));
    CHECK_THAT(outcome.out, !Says("from an earlier run"));
    CHECK_THAT(project("salvo merge old/out").err, Says("shard-0-of-2 is from a Salvo that defined"));
    CHECK(project("cd old; salvo run study.yaml --device cpu -o out --shard "
                  "0/2 --resume && "
                  "salvo merge out")
              .status == 0);
    CHECK(project.rows("old/out/instances.csv").back() == project.rows("old/instances.csv").back());
}

TEST_CASE("merging the first release's shards does not make them fit to resume") {
    Released project;
    CHECK_THAT(project("cd old; salvo merge out && salvo run study.yaml --device cpu -o out --resume").err,
               Says("all of it is run again"));
}

TEST_CASE("no flipped bit in a chunk or in the manifest reaches the results") {
    Project project;
    const std::string run = "salvo run study.yaml --device cpu -o ";
    REQUIRE(project(run + "out && cp -r out first").status == 0);
    for (const std::string name : {"out/chunks/0000000000000.chunk", "out/chunks/salvo.json"}) {
        const std::string whole = project.read(name);
        std::string summary;
        auto opens_otherwise = [&] {
            salvo_results *results = nullptr;
            if (salvo_results_open(project.path("out").c_str(), &results, nullptr)) return false;
            const Results opened(results);
            std::string found = salvo_results_summary_json(opened);
            for (int row = 0; row < 3; row++) found += Catch::Detail::stringify(opened.trajectory("x", row));
            if (summary.empty()) summary = found;
            return found != summary;
        };
        opens_otherwise();
        REQUIRE_FALSE(summary.empty());
        int misread = 0;
        for (size_t at = 0; at < whole.size(); at += 3) {
            std::string damaged = whole;
            damaged[at] = static_cast<char>(damaged[at] ^ 1 << at % 7);
            project.write(name, damaged);
            misread += opens_otherwise();
        }
        CHECK(misread == 0);
        project.write(name, whole);
    }
    std::string chunk = project.read("out/chunks/0000000000000.chunk");
    chunk[chunk.size() - 20] ^= 1;
    project.write("out/chunks/0000000000000.chunk", chunk);
    CHECK_THAT(project("salvo report out").err, Says("a chunk is missing or damaged"));
    CHECK(project(run + "out --resume").status == 0);
    CHECK(project.same_tables("out", "first"));
}

TEST_CASE("a default that would write a large trajectory warns before the run") {
    Project project;
    const std::string warning = "its 10,000,001 rows need up to";
    CHECK_THAT(project("salvo check decay.mo --set step=1e-7").err, Says(warning));
    // The limit on the size of files ends this run early.
    CHECK_THAT(project("ulimit -f 100; salvo run decay.mo --set step=1e-7 --set 'k=[1, 2]' --instance 1").err,
               Says(warning));
    CHECK(project("salvo check decay.mo --set step=1e-7 --set record.variables=x").err.empty());
}
