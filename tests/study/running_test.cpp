// What a study's keys mean once it runs.
#include "support/run.hpp"

static const char ramp[] = "model Ramp\n  parameter Real a = 1;\n  output Real x(start = 0, fixed = "
                           "true);\nequation\n  der(x) = a;\nend Ramp;";

TEST_CASE("every comparison with a metric that has no value is false") {
    const Results results =
        run_model(ramp, "parameters: {a: [0, 1]}\nmetrics: {t: first_time(x > 0.5)}\n"
                        "requirements: {unequal: t <> 1, equal: t == t, less: t < 1, more: t >= 0}");
    for (const char *name : {"unequal", "equal", "less", "more"})
        CHECK(results.column(name) == Numbers{0, 1});
}

TEST_CASE("where stop_time is an axis, each run has the default step of its own length") {
    const std::string study = "start_time: 1\nstop_time: [2, 1001]\nparameters: {a: [1, 2]}";
    const Results results = run_model(ramp, study);
    CHECK(results.column("end_time") == Numbers{2, 2, 1001, 1001});
    CHECK(results.column("steps")[0] == results.column("steps")[2]);
    salvo_options replay = test_options();
    replay.replay = true;
    replay.instance = 1;
    CHECK(run_model(ramp, study, {}, replay).trajectory("time").size() == 501);
}

TEST_CASE("a connection is an expression of outputs, parameters and time") {
    Folder folder;
    const std::string file = folder.write("parts.mo", R"(
model Source
  parameter Real gain = 3;
  output Real y(start = 0, fixed = true);
  output Real v[2] = {y, 2*y};
equation
  der(y) = 1;
end Source;
model Sink
  input Real u, w, v[2];
  output Real x[4](each start = 0, each fixed = true);
equation
  der(x) = {u, w, v[1], v[2]};
end Sink;)");
    const std::string study =
        "subsystems:\n  a: {file: " + file + ", class: Source}\n  b: {file: " + file +
        ", class: Sink}\n"
        "connections:\n  b.u: -a.y\n  b.w: a.gain*a.y + (if time < 0.3 then 0 else 10)\n  b.v: 4*a.v - a.y\n"
        "step: 0.25\nparameters: {a.gain: [3, 5]}";
    const Results results = run_study(study);
    const Numbers expected = {-0.5, 2.5 + 7, 1.5, 3.5};
    for (int i = 0; i < 4; i++)
        CHECK_THAT(results.column("final(b.x[" + std::to_string(i + 1) + "])")[1],
                   WithinRel(expected[i], 1e-9));
    CHECK_THAT(study_refusal(study, {"connections.b.u=-a.v"}), Says("'b.u' has 1 elements, and 'a.v' has 2"));
    CHECK_THAT(study_refusal(study, {"connections.b.u=2*a.yy"}), Says("did you mean 'a.y'?"));
}
