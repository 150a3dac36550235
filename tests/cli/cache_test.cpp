// The kernel cache.
#include "cli/project.hpp"

static const std::string run = "SALVO_CACHE=cache salvo run study.yaml --device cpu";

TEST_CASE("the cache drops its longest-unused kernels, and nothing that is not its own") {
    Project project;
    auto kernel = [](char digit, const char *ending) { return "cache/" + std::string(32, digit) + ending; };
    REQUIRE(project(run + " && touch -d '9 days ago' cache/* && " + run).status == 0);
    const fs::path used = fs::directory_iterator(project.path("cache"))->path();
    project("mkdir cache/sundials-1 " + kernel('d', ".so.killed") + " " + kernel('e', ".so.active") + ";" +
            "truncate -s 1M cache/{notes.so,sundials-1/lib.a} " + kernel('a', ".so ") + kernel('b', ".ptx ") +
            kernel('c', ".cubin ") + kernel('d', ".so.killed/log") +
            "; touch -d '3 days ago' cache/{notes.so,sundials-1,*.killed} " + kernel('a', ".so") +
            "; touch -d '2 days ago' " + kernel('b', ".ptx") + "; touch -d '1 day ago' " +
            kernel('c', ".cubin"));
    REQUIRE(project("SALVO_CACHE_MB=2 " + run + " --set method=jacobi").status == 0);
    for (const std::string &gone : {kernel('a', ".so"), kernel('b', ".ptx"), kernel('d', ".so.killed")})
        CHECK_FALSE(project.has(gone));
    for (const std::string &kept : Strings{used, kernel('c', ".cubin"), kernel('e', ".so.active"),
                                           "cache/notes.so", "cache/sundials-1/lib.a"})
        CHECK(project.has(kept));
    CHECK_THAT(project("SALVO_CACHE_MB=2G " + run).err, Says("must be a number of megabytes"));
}

TEST_CASE("runs that fill an empty cache at once all succeed, and leave one private kernel") {
    Project project;
    const Outcome outcome = project("umask 0; for i in 1 2 3; do SALVO_CACHE_MB=0 " + run +
                                    " -o out$i >/dev/null & done; wait; stat -c %a cache cache/*");
    CHECK(outcome.err.empty());
    CHECK(outcome.out == "700\n600\n");
    CHECK((project.same_tables("out1", "out2") && project.same_tables("out1", "out3")));
}

TEST_CASE("a cache that cannot be written says what to do") {
    Project project;
    const std::string place = GENERATE("SALVO_CACHE=study.yaml", "SALVO_CACHE=study.yaml/cache",
                                       "env -u SALVO_CACHE -u XDG_CACHE_HOME -u HOME");
    const Outcome outcome = project(place + " salvo run study.yaml --device cpu");
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, Says("set SALVO_CACHE to a folder of your own"));
}

TEST_CASE("a kernel that is cut short or partly zeroed in the cache is compiled again") {
    Project project;
    REQUIRE(project(run + " -o first").status == 0);
    for (const char *damage : {"truncate -s 5000 cache/*.so",
                               "dd if=/dev/zero of=$(ls cache/*.so) bs=512 seek=9 count=4 conv=notrunc"}) {
        CAPTURE(damage);
        REQUIRE(project(damage + (" && " + run + " -o out")).status == 0);
        CHECK(project.figure("out", {"kernels_compiled"}) == 1);
        CHECK(project.same_tables("out", "first"));
    }
}
