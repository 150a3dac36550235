// Runs under MPI.
#include "cli/project.hpp"

TEST_CASE("one of several processes never runs the whole study by mistake") {
    Project project;
    // A copy of the program without its modules is a Salvo without MPI.
    project("mkdir bare; cp -P \"$SALVO_TEST_BUILD\"/{salvo,libsalvo.so*} bare");
    const std::string run = " LD_LIBRARY_PATH=bare bare/salvo run study.yaml";
    const Outcome outcome = project("SLURM_STEP_NUM_TASKS=4" + run);
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, Says("MPI cannot be used") && Says("--shard"));
    CHECK_FALSE(project.has("results"));
    CHECK(project("SLURM_NTASKS=4" + run).status == 0);
    CHECK(project("SLURM_STEP_NUM_TASKS=4 SALVO_MPI=0" + run).status == 0);
}

#ifdef SALVO_MPIEXEC

// Open MPI must be told that root may run it, and on too few cores. What it leaks is not ours to check.
static std::string mpirun(int ranks) {
    return "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 "
           "OMPI_MCA_odls_base_sigkill_timeout=0 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe "
           "ASAN_OPTIONS=detect_leaks=0 timeout 300 '" SALVO_MPIEXEC "' -n " +
           std::to_string(ranks) + " ";
}

static const std::string long_run = "salvo run study.yaml --device cpu --set step=2e-5" + many + "20000 -o ";

TEST_CASE("three ranks share a study, and give the tables of one process", "[.mpi]") {
    Project project;
    project(long_run + "whole");
    const Outcome outcome = project(mpirun(3) + long_run + "out");
    INFO(outcome.err);
    CHECK(outcome.status == 3);
    CHECK_THAT(outcome.out, Says("in 3 ranks"));
    CHECK(outcome.out.find("20,000 instances:") == outcome.out.rfind("20,000 instances:"));
    CHECK(project.same_tables("out", "whole"));
    double instances = 0;
    for (const char *rank : {"0", "1", "2"})
        instances += project.figure("out", {"devices", rank, "instances"});
    CHECK(instances == 20000);
    CHECK(project.figure("out", {"threads"}) <= std::max(3.0, project.figure("whole", {"threads"})));
}

TEST_CASE("ranks share the batches of subset simulation, and give the tables of one process", "[.mpi]") {
    Project project;
    const std::string run = "salvo run study.yaml --device cpu --set 'k={lognormal: {mu: 1, sigma: 0.3}}' "
                            "--set 'samples={design: subset, of: settled, count: 2000}' -o ";
    project(run + "whole");
    CHECK_THAT(project(mpirun(3) + run + "out").out, Says("in 3 ranks") && Says("in 6 levels"));
    CHECK(project.same_tables("out", "whole"));
}

TEST_CASE("a run whose rank was killed or interrupted resumes, with any number of ranks", "[.mpi]") {
    Project project;
    project(long_run + "whole");
    project.write("rank.sh", "echo $$ > pid${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$@\"");
    const auto [victim, ranks] =
        GENERATE(table<std::string, int>({{"-KILL $(cat pid2)", 2}, {"-INT $(cat pid1)", 4}}));
    const Outcome outcome = project(
        mpirun(3) + "sh rank.sh " + long_run +
        "out --threads 1 & until compgen -G 'out/chunks/*.chunk' || ! kill -0 $!; do sleep 0.001; done;"
        "kill " +
        victim + "; wait $!");
    CAPTURE(victim, outcome.err);
    CHECK(outcome.status != 0);
    REQUIRE_FALSE(project.has("out/instances.csv"));
    CHECK_THAT(project(mpirun(ranks) + long_run + "out --resume").out, Says("from an earlier run"));
    CHECK(project.same_tables("out", "whole"));
}

TEST_CASE("a failure on any rank ends them all, with one message and its status", "[.mpi]") {
    Project project;
    project.write("taken/instances.csv", "mine");
    project.write("blocked/chunks/0000000000000.chunk/file", "");
    const auto [ranks, status, cause] = GENERATE(table<std::string, int, std::string>(
        {{"salvo run study.yaml : -n 1 salvo run absent.yaml", 2, "rank 1: cannot read absent.yaml"},
         {"salvo run study.yaml : -n 1 salvo run study.yaml --set k=7", 2, "rank 1 has another study"},
         {"salvo run study.yaml -o taken : -n 1 salvo run study.yaml", 2, "Salvo did not write it"},
         {long_run + "blocked : -n 2 " + long_run + "blocked", 1, "cannot write blocked/chunks"},
         {"salvo run study.yaml --device cpu : -n 1 env SALVO_CC=absent salvo run study.yaml --device cpu", 1,
          "rank 1: cannot start the C compiler"}}));
    const Outcome outcome = project(mpirun(1) + ranks);
    CHECK(outcome.status == status);
    CHECK_THAT(outcome.err, Says(cause));
    CHECK(outcome.err.find("salvo: error") == outcome.err.rfind("salvo: error"));
}

TEST_CASE("ranks that share a GPU divide its memory", "[emulator][.staged]") {
    Project project;
    const Outcome outcome =
        project("CUDA_ON_CPU_MEMORY=2M CUDA_ON_CPU_STATS=statistics " + mpirun(3) +
                "salvo run study.yaml --engine staged --set audit=0 -o out" + many + "3000");
    INFO(outcome.err);
    REQUIRE(outcome.status == 3);
    // Each rank has an emulated GPU of its own, so only their peaks tell.
    const Outcome peaks = project(
        "awk -F peak_device_bytes= 'NF > 1 { sum += $2; n++ } END { print n == 3 ? sum : 1e9 }' statistics");
    CHECK(std::stod(peaks.out) < 1 << 20);
}

TEST_CASE("each rank takes GPUs of its own", "[emulator][.staged]") {
    Project project;
    const std::string gpus = "CUDA_ON_CPU_SMS=1 CUDA_ON_CPU_DEVICES=4 ",
                      run = "salvo run study.yaml --engine fused --set step=0.01" + many + "10000 -o ";
    project(gpus + run + "whole --device cuda:0");
    const Outcome outcome = project(gpus + mpirun(2) + run + "out");
    INFO(outcome.err);
    CHECK_THAT(project("tr -d ' \\n' <out/summary.json").out,
               Says(R"("rank":0,"device":"cuda:0")") && Says(R"("rank":0,"device":"cuda:2")") &&
                   Says(R"("rank":1,"device":"cuda:1")") && Says(R"("rank":1,"device":"cuda:3")"));
    CHECK(project.same_tables("out", "whole"));

    const Outcome fault =
        project(gpus + mpirun(1) + run +
                "faulty : -n 1 env CUDA_ON_CPU_ABORT=0 CUDA_ON_CPU_LEAKS=0 CUDA_ON_CPU_FAIL_LAUNCH=1 " + run +
                "faulty");
    CHECK(fault.status == 1);
    CHECK_THAT(fault.err, Says("rank 1: CUDA failed"));
}

#endif
