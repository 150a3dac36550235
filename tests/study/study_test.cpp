// Reading studies, and the values of their instances. Nothing here compiles a kernel.
#include "study/fixture.hpp"

#include <algorithm>
#include <numeric>
#include <set>

using namespace std::string_literals;

TEST_CASE("settings vary slowest, then parameters in the file's order, then table rows, then samples") {
    Fixture f("table: data.csv\nparameters:\n  x[1].start: {uniform: {min: 0, max: 1}}\n  b: [5, 6]\n"
              "  a: [3, 4]\nsamples: {count: 2}\nstep: [0.5, 0.25]\nmethod: [jacobi, missiles]\n",
              "k\n7\n8\n9\n");
    const std::vector<std::tuple<Numbers, Numbers, size_t>> axes = {
        {f.values(SETTING_STEP), {0.5, 0.25}, 48},
        {f.values(SETTING_METHOD), {METHOD_JACOBI, METHOD_MISSILES}, 24},
        {f.values("b"), {5, 6}, 12},
        {f.values("a"), {3, 4}, 6},
        {f.values("k"), {7, 8, 9}, 2},
        {f.values("x[1].start"), {f.values("x[1].start")[0], f.values("x[1].start")[1]}, 1}};
    for (const auto &[actual, axis, stride] : axes) {
        Numbers expected;
        for (size_t i = 0; i < 96; i++) expected.push_back(axis[i / stride % axis.size()]);
        CHECK(actual == expected);
    }
}

TEST_CASE("ranges end exactly and pass through the decimals that were meant") {
    auto range = [](const std::string &text) { return Fixture("parameters: {a: " + text + "}").values("a"); };
    CHECK(range("{from: 0.1, to: 0.5, count: 5}") == Numbers{0.1, 0.2, 0.3, 0.4, 0.5});
    CHECK(range("{from: 0.3, to: -0.1, count: 5}") == Numbers{0.3, 0.2, 0.1, 0, -0.1});
    CHECK(range("{from: 1e-5, to: 1e-1, count: 5, scale: log}") == Numbers{1e-5, 1e-4, 1e-3, 1e-2, 1e-1});
    CHECK(range("{from: -1, to: -100, count: 3, scale: log}") == Numbers{-1, -10, -100});
    CHECK(range("{from: 2, to: 3, count: 1}") == Numbers{2});
    Numbers unlisted = range("{from: 1, to: 3, count: 20001}");
    CHECK(Numbers{unlisted[0], unlisted[10000], unlisted[20000]} == Numbers{1, 2, 3});
}

TEST_CASE("bindings and start values follow what varies, with the bits of a single run") {
    Fixture swept("parameters: {a: [0.1, 0.7], b: [3, 0.5]}");
    CHECK(swept.values("x[2].start") == Numbers{30.1, 5.1, 30.7, 5.7});
    CHECK(swept.values("power")[2] == std::pow(30.7, 3));
    CHECK(swept.values("power")[2] == Fixture("parameters: {a: 0.7, b: 3}").values("power")[0]);
    CHECK(Fixture("parameters: {a: [1, 2], sum: 4}").values("x[1].start") == Numbers{4, 4});
}

TEST_CASE("an override replaces parameters and keys, and the model's annotation gives the rest") {
    Fixture f("step: [0.5, 0.25]\nsamples: {count: 9}\nparameters: {a: [1, 2], b: {choice: [4]}}", "",
              {"step=1/60", "a=[5,6,7]", "samples.count=2", "solver.rtol=1e-3", "n=3", "on=false"});
    CHECK(f.values("a") == Numbers{5, 5, 6, 6, 7, 7});
    CHECK(f.values("x[3].start")[0] == 45);
    CHECK(f.values("on")[0] == 0);
    CHECK(f.values(SETTING_STEP)[0] == 1.0 / 60);
    CHECK(f.values(SETTING_RTOL)[0] == 1e-3);
    CHECK(f.values(SETTING_STOP_TIME)[0] == 2);
    CHECK(Fixture("step: [0.5, 0.25]", "", {"step_tolerance=1e-6"}).values(SETTING_STEP_TOLERANCE) ==
          Numbers{1e-6});
    CHECK(Fixture("step_tolerance: 1e-6\nmax_step: 1", "", {"step=0.5"}).values(SETTING_STEP) ==
          Numbers{0.5});
    CHECK_THAT(Fixture("", "", {"summ=1"}).refusal,
               Says("--set summ=1: M has no parameter 'summ'; did you mean 'sum'?"));
    CHECK(Fixture("", "", {"parameters.step=[1,2]"}).study->factors.items[0].label.name ==
          "parameters.step"s);
    CHECK_THAT(Fixture("", "", {"a"}).refusal, Says("--set a: expected NAME=VALUE"));
}

TEST_CASE("an override reaches a key inside an entry, and leaves the entry's anchor alone") {
    const char *file = "time,p,q\n0,1,2\n1,3,4\n";
    CHECK(Fixture("class: Open\nsignals: {u: {file: data.csv, column: p}}", file, {"signals.u.column=q"})
              .signal() == Numbers{0, 1, 2, 4});
    CHECK(Fixture("class: Open", file, {"signals.u.file=data.csv", "signals.u.column=p"}).signal() ==
          Numbers{0, 1, 1, 3});
    Fixture shared("parameters:\n  a: &d {uniform: {min: 0, max: 1}}\n  b: *d\n  x[1].start: {from: 1, to: "
                   "2, count: 1}\nsamples: {count: 1}",
                   "", {"b.uniform.max=9", "b.uniform.min=8", "x[1].start.count=2"});
    CHECK((shared.values("a")[0] < 1 && shared.values("b")[0] > 8));
    CHECK(shared.values("x[1].start") == Numbers{1, 2});
}

TEST_CASE("a study's fingerprint follows its meaning, not its layout") {
    auto same = [](const Fixture &a, const Fixture &b) {
        return a.study->fingerprint == b.study->fingerprint;
    };
    Fixture base("step: 0.01\nparameters: {a: [1, 2]}\ntable: data.csv", "b\n1\n");
    CHECK(same(base, Fixture("table: ./data.csv # cases\nparameters:\n\u00a0 a:\u00a0[1.0, 2]\nstep: 1e-2",
                             "b\r\n1,0\r\n")));
    CHECK_FALSE(same(base, Fixture("step: 0.01\nparameters: {a: [1, 3]}\ntable: data.csv", "b\n1\n")));
    CHECK_FALSE(same(base, Fixture("step: 0.01\nparameters: {a: [1, 2]}\ntable: data.csv", "b\n2\n")));
    CHECK_FALSE(same(base, Fixture("step: 0.02\nparameters: {a: [1, 2]}\ntable: data.csv", "b\n1\n")));
}

TEST_CASE("a study's model may be as large as one that is run directly") {
    Folder folder;
    auto refusal = [&](size_t megabytes) {
        const std::string path =
            folder.write("large.mo", "model M end M; //" + std::string(megabytes << 20, 'x'));
        return Fixture("", "", {("model=" + path).c_str()}).refusal;
    };
    CHECK(refusal(17).empty());
    CHECK_THAT(refusal(32), Says("limit of 32 MB"));
}

TEST_CASE("a bad study is refused with its file, line and cause") {
    const char *sampled = "parameters: {a: {choice: [1]}, b: {choice: [1]}, k: {choice: [1]}}\n";
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"stop_tim: 1", "s.yaml:3: unknown key 'stop_tim' in the study; did you mean 'stop_time'?"},
        {"step: 1\nstep: 2", "s.yaml:4: 'step' is repeated: it is already on line 3"},
        {"step: [1, 2\nmethod: jacobi", "s.yaml:4: syntax error"},
        {"solver:\n\trtol: 1", "indent with spaces"},
        {"---\nstep: 1", "s.yaml:4: a second document"},
        {"step: " + std::string(100, '['), "nested more than 32 deep"},
        {"step: 0", "s.yaml:3: step must be above 0, not 0"},
        {"step:\n  - 0.1\n  - .nan", "s.yaml:5: step must be a finite number, not '.nan'"},
        {"step: NaN", "s.yaml:3: step must be a finite number"},
        {"step: 0,01", "write decimals with a point"},
        {"step: [0,5, 1,5]", "'1,5' may be one number or two"},
        {"step: []", "the list for step is empty"},
        {"step: 1e-10", "s.yaml:3: step 1e-10 makes 2e+10 steps"},
        {"start_time: 1e12\nstop_time: 1.00001e12\nstep: 0.1", "s.yaml:5: step 0.1 is lost in the rounding"},
        {"stop_time: [1, 0]", "s.yaml:3: stop_time 0 must be after start_time 0"},
        {"start_time: [0, 1]", "cannot be an axis"},
        {"step: 1\nstep_tolerance: 1e-3", "s.yaml:3: step and step_tolerance exclude each other"},
        {"step: 0.1\nmax_step: 1", "excludes step"},
        {"step_tolerance: 1e-3\nmin_step: 0.1", "s.yaml:4: min_step 0.1 is above max_step 0.02"},
        {"method: jakobi", "unknown method 'jakobi'; did you mean 'jacobi'?"},
        {"control_order: 3", "whole number from 0 to 2"},
        {"solver: {rtol: -1}", "rtol must be above 0"},
        {"subsystems: {}", "s.yaml:1: model and `subsystems` exclude each other"},
        {"class: Open", "m.mo:16: the input 'u' is not connected"},
        {"parameters:\n  powr: 1", "s.yaml:4: M has no parameter 'powr'; did you mean 'power'?"},
        {"parameters:\n  x[1]: 1", "its start value is 'x[1].start'"},
        {"parameters: {c: 1}", "is a constant or final"},
        {"parameters: {n: [2, 3]}", "can be set but not varied"},
        {"parameters: {k: {from: 1, to: 2, count: 3}}", "'k' is an Integer, so it cannot be 1.5"},
        {"parameters: {a: {from: 0, to: 1, count: 3, scale: log}}", "cannot include 0"},
        {"parameters: {a: {from: 0, to: 1}}", "needs the key 'count'"},
        {"parameters:\n  a: {from: 0, to: 1, count: 1e7}\n  b: {from: 0, to: 1, count: 1e7}",
         "1e+14 instances"},
        {"parameters: {a: {normall: {mean: 0, std: 1}}}", "did you mean 'normal'?"},
        {"parameters: {a: {normal: {mean: 0, std: 0}}}", "std of normal must be above 0"},
        {"parameters: {a: {normal: {mean: 0, std: 5 %}}}", "5 % of a mean of 0"},
        {"parameters: {a: {choice: {values: [1, 2], weights: [1]}}}", "a list of 2 numbers"},
        {"parameters: {on: {integer: {min: 0, max: 2}}}", "'on' is Boolean"},
        {"parameters:\n  x[:].start: [1, 2]", "an axis needs one element"},
        {"parameters:\n  z[:]: 1", "no parameter 'z[:]'"},
        {"samples: {design: sobol, count: 100, replicates: 16}", "a multiple of replicates"},
        {"parameters: {a: {uniform: {min: 1, max: 0}}}", "must be below its max"},
        {"parameters: {a: {triangular: {min: 0, mode: 2, max: 1}}}", "mode must be between"},
        {"parameters: {a: {lognormal: {mu: 15000, sigma: 500}}}", "those of the value's logarithm"},
        {"parameters: {k: {uniform: {min: 0, max: 1}}}", "only choice can sample it"},
        {sampled + "samples: {correlation: [[a, sum, 0.5]]}"s, "s.yaml:4: 'sum' is not a sampled parameter"},
        {sampled + "samples: {correlation: [[a, b, 0.9], [b, k, 0.9], [a, k, -0.9]]}"s, "contradict"},
        {sampled + "samples: {correlation: [[a, b, 0.5]], sensitivity: true}"s, "excludes correlation"},
        {"metrics:\n  m: max(yy)", "s.yaml:4: unknown name 'yy'; did you mean 'y'?"},
        {"metrics: {m: max(y) - y}", "'m' changes with time"},
        {"metrics: {m: max(y - mean(y))}", "cannot hold another reduction"},
        {"metrics:\n  m: value_at(y, time)", "must be made of numbers and parameters"},
        {"metrics: {m: value_at(y, 1)}", "put quotes around an expression with a comma"},
        {"metrics: {status: max(y)}", "already use the name 'status'"},
        {"requirements: {r: max(y)}", "must be a condition"},
        {"record: {variables: [z]}", "has no variable 'z'"},
        {"step: [0.1, 0.2]\nrecord: {variables: [y]}", "s.yaml:4: record needs an interval"},
        {"step_tolerance: [0.1, 0.2]\nrecord: {variables: [y]}", "s.yaml:4: record needs an interval"},
        {"table: none.csv", "s.yaml:3: cannot read"},
        {"class: Open\nsignals: {v: {file: data.csv}}", "s.yaml:3: Open has no input 'v'"}};
    for (const auto &[text, cause] : cases) {
        CAPTURE(text);
        CHECK_THAT(Fixture(text).refusal, Says(cause));
    }
}

static double phi(double x) {
    return std::erfc(-x / std::sqrt(2)) / 2;
}

TEST_CASE("each distribution passes a Kolmogorov-Smirnov test, with each design") {
    const std::vector<std::pair<std::string, double (*)(double)>> distributions = {
        {"uniform: {min: -1, max: 3}", [](double x) { return (x + 1) / 4; }},
        {"loguniform: {min: 0.01, max: 100}", [](double x) { return (std::log10(x) + 2) / 4; }},
        {"normal: {mean: 5, std: 2}", [](double x) { return phi((x - 5) / 2); }},
        {"normal: {mean: -40, std: 5%}", [](double x) { return phi((x + 40) / 2); }},
        {"normal: {mean: 0, std: 1, min: -0.5, max: 2}",
         [](double x) { return (phi(x) - phi(-0.5)) / (phi(2) - phi(-0.5)); }},
        {"normal: {mean: 0, std: 1, min: 10}", [](double x) { return 1 - phi(-x) / phi(-10); }},
        {"lognormal: {mu: 1, sigma: 0.5}", [](double x) { return phi((std::log(x) - 1) / 0.5); }},
        {"triangular: {min: 0, mode: 1, max: 4}",
         [](double x) { return x < 1 ? x * x / 4 : 1 - (4 - x) * (4 - x) / 12; }},
        {"weibull: {shape: 1.5, scale: 3}", [](double x) { return 1 - std::exp(-std::pow(x / 3, 1.5)); }}};
    const std::string design = GENERATE("random", "lhs", "sobol"),
                      samples = "samples: {count: 8192, design: " + design + "}\n";
    // The 1 % critical value; the other designs put one point in each of 8192 strata.
    const double count = 8192, bound = design == "random" ? 1.63 / std::sqrt(count) : 1.000001 / count;
    for (const auto &[distribution, cdf] : distributions) {
        Numbers values =
            Fixture(std::string(samples).append("parameters: {a: {").append(distribution).append("}}"))
                .values("a");
        std::sort(values.begin(), values.end());
        double distance = 0, rank = 0;
        for (double value : values)
            distance = std::max(distance, std::abs(cdf(value) - (rank++ + 0.5) / count) + 0.5 / count);
        CAPTURE(design, distribution);
        CHECK(distance < bound);
    }
    Numbers choices = Fixture(samples + "parameters: {a: {choice: [2, 7, 9]}}").values("a");
    double chi_squared = 0;
    for (double choice : {2, 7, 9}) {
        chi_squared +=
            std::pow(static_cast<double>(std::count(choices.begin(), choices.end(), choice)) - count / 3, 2) /
            (count / 3);
    }
    CHECK(chi_squared < 9.21);
}

TEST_CASE("weighted choices and integers come in their proportions") {
    const Fixture f("samples: {count: 1000, design: lhs}\nparameters:\n  a: {choice: {values: [2, 5, 7, 9], "
                    "weights: [1, 0, 7, 2]}}\n"
                    "  k: {integer: {min: -1, max: 2}}");
    auto counts = [&](const char *name) {
        std::map<double, int> found;
        for (const double value : f.values(name)) found[value]++;
        return found;
    };
    CHECK(counts("a") == std::map<double, int>{{2, 100}, {7, 700}, {9, 200}});
    CHECK(counts("k") == std::map<double, int>{{-1, 250}, {0, 250}, {1, 250}, {2, 250}});
}

TEST_CASE("[:] gives each element of an array its own sample, unless the element is named") {
    const Fixture all("parameters:\n  n: 3\n  x[:].start: {uniform: {min: 0, max: 1}}\n  x[2].start: "
                      "7\nsamples: {count: 4}");
    const Fixture named("parameters:\n  n: 3\n  x[1].start: &d {uniform: {min: 0, max: 1}}\n  x[3].start: "
                        "*d\nsamples: {count: 4}");
    for (const char *name : {"x[1].start", "x[3].start"}) CHECK(all.values(name) == named.values(name));
    CHECK(all.values("x[2].start") == Numbers(4, 7));
}

static const std::string unit_cube =
    "parameters:\n  a: &unit {uniform: {min: 0, max: 1}}\n  b: *unit\n  sum: *unit\n";

TEST_CASE("samples have the rank correlations asked for, and none otherwise") {
    const std::string design = GENERATE("random", "lhs", "sobol");
    Fixture f(unit_cube + "samples: {count: 20000, design: " + design +
              ", correlation: [[b, a, 0.8], [b, sum, -0.3]]}");
    // A uniform value is its own rank.
    auto correlation = [&](const char *first, const char *second) {
        Numbers x = f.values(first), y = f.values(second);
        return std::inner_product(x.begin(), x.end(), y.begin(), 0.0, std::plus<>(),
                                  [](double p, double q) { return 12 * (p - 0.5) * (q - 0.5) / 20000; });
    };
    CHECK_THAT(correlation("a", "b"), WithinAbs(0.8, design == "sobol" ? 0.002 : 0.02));
    CHECK_THAT(correlation("b", "sum"), WithinAbs(-0.3, 0.02));
    CHECK_THAT(correlation("a", "sum"), WithinAbs(0, 0.02));
}

TEST_CASE("samples depend on the seed and their number alone") {
    const std::string design = GENERATE("random", "sobol");
    auto draw = [&](const std::string &keys) {
        return Fixture(unit_cube + "samples: {design: " + design + ", " + keys + "}").values("b");
    };
    Numbers few = draw("count: 4"), many = draw("count: 64"), extended = draw("count: 4, sensitivity: true");
    CHECK(few == Numbers(many.begin(), many.begin() + 4));
    CHECK(few != draw("count: 4, seed: 2"));
    CHECK(Numbers(extended.begin() + 5, extended.begin() + 10) ==
          Numbers{few[1], extended[6], few[1], extended[6], few[1]});
}

TEST_CASE("scrambled Sobol points fill every box of a net once") {
    Fixture f(unit_cube + "samples: {count: 256, design: sobol, seed: 5}");
    Numbers x = f.values("a"), y = f.values("b");
    for (int columns = 1; columns <= 256; columns *= 2) {
        std::set<std::pair<int, int>> boxes;
        for (size_t i = 0; i < x.size(); i++) boxes.emplace(x[i] * columns, y[i] * 256 / columns);
        CHECK(boxes.size() == 256);
    }
}
