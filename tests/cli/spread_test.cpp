// A study in parts: shards, several GPUs, and chunks that arrive out of order.
#include "cli/project.hpp"

static std::string each_shard(const std::string &run, const std::string &shards, int count) {
    return "for i in " + shards + "; do " + run + " --shard $i/" + std::to_string(count) + "; done";
}

TEST_CASE("five shards, merged, give the tables of one run", "[device]") {
    Project project;
    const std::string run = "salvo run study.yaml --engine fused --set 'step=[0.5, 0.25]' --device " +
                            std::string(test_device()) + many + "1001 -o ";
    REQUIRE(project(run + "whole").status == 3);
    CHECK_THAT(project(each_shard(run + "out", "3 0 4 2 1", 5)).out,
               Says("Shard 2 of 5, 401 instances") && Says("`salvo merge`") && !Says("mean"));
    CHECK_FALSE(project.has("out/shard-0-of-5/report.html"));
    const Outcome merged = project("rm study.yaml decay.mo; salvo merge out");
    CHECK(merged.status == 3);
    CHECK_THAT(merged.out, Says("2,002 instances") && Says("over 5 shards"));
    CHECK(project.same_tables("out", "whole"));
    CHECK((project.has("out/results.nc") && project.has("out/report.html")));
    CHECK(project("salvo merge out; rm -r out/shard-* out/*.csv; salvo report out").status == 3);
    CHECK(project.same_tables("out", "whole"));
}

TEST_CASE("there may be more shards than instances") {
    Project project;
    const std::string run = std::string("salvo run study.yaml ") +
                            GENERATE("", "--set k=2 --set step_tolerance=1e-6 --set record={}") + " -o ";
    REQUIRE(project("set -e;" + run + "whole;" + each_shard(run + "out", "0 1 2 3", 4) + "; salvo merge out")
                .status == 0);
    CHECK(project("cd whole; for name in *.csv; do cmp $name ../out/$name || exit; done").status == 0);
}

TEST_CASE("merge names every shard that is missing, unfinished, damaged or foreign, and writes nothing") {
    Project project;
    const std::string run = "salvo run study.yaml -o out --set 'k={from: 1, to: 2, count: 24}'";
    project(each_shard(run, "0 2 3 4 8 9 10 11", 12) + ";" + run + " --shard 1/2;" + run +
            " --shard 0/12 --overwrite --set step=0.5; cd out; cp -r shard-9-of-12 shard-9-of-13;"
            "truncate -s -8 shard-2-of-12/chunks/*.chunk; rm shard-3-of-12/chunks/*.chunk;"
            "sed -i 's/\"finished\": true/\"finished\": false/' shard-3-of-12/chunks/salvo.json;"
            "sed -i 's/\"shard\": 8/\"shard\": 80/' shard-8-of-12/chunks/salvo.json");
    const Outcome outcome = project("salvo merge out");
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.err,
               Says("shard-0-of-12 is of another study") && Says("shard-1-of-2 is of another number") &&
                   Says("shard-2-of-12 is damaged") &&
                   Says("shard-3-of-12 is unfinished, with 0 of 2 instances") &&
                   Says("shard-8-of-12 cannot be read") && Says("shard-9-of-13 holds other results") &&
                   Says("of 12 shards, these are missing: 1,5-8\n"));
    CHECK_FALSE(project.has("out/chunks"));

    project("rm -r out/shard-{0-of-12,1-of-2,8-of-12,9-of-13};" +
            each_shard(run + " --resume", "{0..11}", 12));
    project("salvo run study.yaml -o out");
    CHECK_THAT(project("salvo merge out").err, Says("another study; use --overwrite"));
    CHECK(project("salvo merge out --overwrite").status == 0);
    CHECK(project.rows("out/instances.csv").size() == 25);
}

TEST_CASE("the example for Slurm runs every shard and then merges") {
    Project project;
    // It stands in for the scheduler: each task runs at once, in turn.
    project.write("bin/sbatch", R"(#!/bin/bash
tasks=0
for word; do [[ $word != --array=0-* ]] || tasks=${word#*=0-}; done
for task in $(seq 0 "$tasks"); do SLURM_ARRAY_TASK_ID=$task sh -c "${!#}" >&2; done
echo 1)");
    project("chmod +x bin/sbatch; salvo run study.yaml -o whole; PATH=$PWD/bin:$PATH '" +
            source_path("examples/slurm_array.sh") + "' study.yaml 'my out' 2");
    CHECK(project.same_tables("'my out'", "whole"));
}

TEST_CASE("resuming fills the gaps between chunks, and runs nothing else") {
    Project project;
    const std::string run = "salvo run study.yaml --device cpu --threads 1" + many + "5000 -o ";
    const Outcome holes =
        project(run + "whole >/dev/null; cp -r whole out; cd out/chunks; set -- *.chunk; rm $1 $3;"
                      "for name in $2 $3 ${4:-5000}; do echo $((10#${name%.chunk})); done");
    int second = 0, third = 0, fourth = 0;
    REQUIRE(std::istringstream(holes.out) >> second >> third >> fourth);
    CHECK(project(run + "out --resume").status == 3);
    CHECK(project.same_tables("out", "whole"));
    CHECK(project.figure("out", {"devices", "0", "instances"}) == second + fourth - third);
}

TEST_CASE("one process uses every GPU, and gets what one GPU gives", "[emulator][.staged]") {
    Project project;
    const std::string run = "CUDA_ON_CPU_SMS=1 CUDA_ON_CPU_DEVICES=2 salvo run study.yaml" + many;
    REQUIRE(project(run + "20000 --engine fused --device cuda:1 -o one").status == 3);
    CHECK_THAT(project.read("one/summary.json"), Says("\"device\": \"cuda:1\"") && !Says("cuda:0"));
    CHECK_THAT(project(run + "20000 --engine fused --device cuda -o two").out, Says("on cuda (2 GPUs)"));
    CHECK(project.same_tables("one", "two"));

    // The staged engine's digits depend on the chunks, so resuming on fewer GPUs must keep those.
    CHECK_THAT(project(run + "60 --engine staged --device cuda -o staged").out, Says("on cuda (2 GPUs)"));
    CHECK_THAT(project("cp -r staged resumed; rm resumed/chunks/*{16,32}.chunk;" + run +
                       "60 --engine staged --device cuda:0 -o resumed --resume")
                   .out,
               Says("28 from an earlier run"));
    CHECK(project.same_tables("staged", "resumed"));
}
