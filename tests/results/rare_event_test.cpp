// Subset simulation against known probabilities. tools/check-statistics runs the cases tagged [.statistics].
#include "cli/project.hpp"

#include <complex>
#include <iostream>
#include <numeric>
#include <random>

namespace {

// Its margin is Q(p) - sum(u)/sqrt(n), which is normal. Those of `branches` are the usual four.
const char limit_states[] = R"(model LimitStates
  parameter Integer n = 2;
  parameter Real u[n] = zeros(n), beta = 3, most = 1e9;
  output Real load = sum(u)/sqrt(n);
  output Real branches = min(3 + 0.1*(u[1] - u[2])^2 - abs(u[1] + u[2])/sqrt(2), 7/sqrt(2) - abs(u[1] - u[2]));
equation
  assert(u[1] < most, "too much");
  annotation(experiment(StopTime = 1, Interval = 1));
end LimitStates;
)";
const std::string subset =
    "parameters:\n  u[:]: {normal: {mean: 0, std: 1}}\nmetrics: {top: final(load)}\n"
    "requirements: {other: top > -1, safe: top < beta}\nsamples: {design: subset, of: safe, count: 1000}\n";

double tail(double x) {
    return std::erfc(x / std::sqrt(2)) / 2;
}

// In coordinates turned by 45 degrees, the four branches are |v| > 3 + 0.2 w^2 and |w| > 3.5.
double branches_probability() {
    double sum = 2 * tail(3.5);
    for (int i = 0; i < 7000; i++) {
        const double w = -3.5 + (i + 0.5) / 1000;
        sum += 2 * tail(3 + 0.2 * w * w) * std::exp(-w * w / 2) / std::sqrt(2 * M_PI) / 1000;
    }
    return sum;
}

// That x'' + 0.6 x' + 36 x = noise passes `limit` at one of 800 times, by importance sampling on the union of
// those 800 half-spaces (Au and Beck, 2001). The noise has unit variance up to 3 Hz, in 120 lines.
double passage_probability(double limit) {
    const int times = 800, lines = 120, trials = 20000;
    std::vector<Numbers> weights(times);
    Numbers sizes, tails;
    for (int j = 0; j < times; j++) {
        const double t = 0.005 * (j + 1);
        const std::complex<double> p(-0.3, std::sqrt(36 - 0.09)), q = std::conj(p);
        for (int k = 0; k < lines; k++) {
            const std::complex<double> s(0, 2 * M_PI * 3 * (k + 0.5) / lines);
            const auto x = (std::exp(s * t) / ((s - p) * (s - q)) + std::exp(p * t) / ((p - s) * (p - q)) +
                            std::exp(q * t) / ((q - s) * (q - p))) /
                           std::sqrt(1.0 * lines);
            weights[j].insert(weights[j].end(), {x.real(), x.imag()});
        }
        sizes.push_back(
            std::sqrt(std::inner_product(weights[j].begin(), weights[j].end(), weights[j].begin(), 0.0)));
        tails.push_back(tail(limit / sizes[j]));
    }
    std::mt19937_64 random(1);
    std::discrete_distribution<int> pick(tails.begin(), tails.end());
    double sum = 0;
    for (int trial = 0; trial < trials; trial++) {
        const int j = pick(random);
        Numbers u(2 * lines);
        for (double &value : u) value = std::normal_distribution<>()(random);
        auto x = [&](int at) { return std::inner_product(u.begin(), u.end(), weights[at].begin(), 0.0); };
        // Marsaglia's way to the normal tail.
        double beyond = 0;
        const double least = limit / sizes[j];
        do beyond = std::sqrt(least * least + 2 * std::exponential_distribution<>()(random));
        while (beyond * std::uniform_real_distribution<>()(random) > least);
        const double shift = (beyond * sizes[j] - x(j)) / (sizes[j] * sizes[j]);
        for (int i = 0; i < 2 * lines; i++) u[i] += shift * weights[j][i];
        int passed = 0;
        for (int at = 0; at < times; at++) passed += x(at) > limit;
        sum += 1.0 / passed;
    }
    return std::accumulate(tails.begin(), tails.end(), 0.0) * sum / trials;
}

struct Trials {
    double bias = 0, scatter = 0, runs = 0;
    int covered = 0;
};

Trials over_seeds(const std::string &model, const std::string &study, Strings overrides, double truth,
                  int seeds) {
    Trials trials;
    overrides.emplace_back();
    for (int seed = 1; seed <= seeds; seed++) {
        overrides.back() = "samples.seed=" + std::to_string(seed);
        const Results results = run_model(model, study, overrides);
        const double error = results.figure({"rare_event", "probability"}) / truth - 1;
        trials.bias += error / seeds;
        trials.scatter += error * error / seeds;
        trials.runs += results.figure({"rare_event", "runs"}) / seeds;
        trials.covered += results.figure({"rare_event", "interval", "0"}) <= truth &&
                          truth <= results.figure({"rare_event", "interval", "1"});
    }
    trials.scatter = std::sqrt(trials.scatter - trials.bias * trials.bias);
    return trials;
}

void check_over_100_seeds(const std::string &name, const Trials &trials) {
    std::cout << name << ": bias " << 100 * trials.bias << " %, scatter " << 100 * trials.scatter
              << " %, covered " << trials.covered << " of 100, " << trials.runs << " runs\n";
    CHECK(std::fabs(trials.bias) < 0.1);
    CHECK(trials.covered >= 88);
}

struct RareProject : Project {
    RareProject() {
        write("states.mo", limit_states);
        write("rare.yaml", "model: states.mo\n" + subset);
    }
};

} // namespace

TEST_CASE("subset simulation finds a small probability, with an interval that covers it") {
    const auto [setting, truth] = GENERATE(
        table<std::string, double>({{"beta=4", tail(4)},
                                    {"beta=1", tail(1)},
                                    {"requirements.safe=floor(4*top) < 14", tail(3.5)},
                                    {"requirements.safe=final(branches) > 0", branches_probability()}}));
    const Trials trials = over_seeds(limit_states, subset, {setting}, truth, 40);
    CAPTURE(setting, trials.scatter);
    CHECK(std::fabs(trials.bias) < 0.15); // three standard errors
    CHECK(trials.covered >= 34);
}

TEST_CASE("a run that does not end ok is a failure, and a failure that cannot happen gets a bound") {
    const Results aborted = run_model(limit_states, subset, {"beta=100", "most=1"});
    CHECK_THAT(aborted.figure({"rare_event", "probability"}), WithinAbs(tail(1), 0.04));
    const Results never = run_model(limit_states, subset, {"requirements.safe=tanh(top) < 2"});
    CHECK(never.figure({"rare_event", "probability"}) == 0);
    CHECK(never.figure({"rare_event", "interval", "1"}) < 1e-10);
    CHECK_THAT(salvo_results_summary(never), Says("PASS  safe") && Says("Probability of failing: below"));
    // A margin that is the same everywhere shows no way, so nothing more than plain sampling is claimed.
    const Results flat = run_model(limit_states, subset, {"requirements.safe=max(top, 10) < 11"});
    CHECK_THAT(flat.figure({"rare_event", "interval", "1"}), WithinRel(1 - std::pow(0.025, 0.001), 1e-9));
}

TEST_CASE("subset simulation gives the same bytes on any threads and when resumed, and replays any run") {
    RareProject project;
    const std::string run = "salvo run rare.yaml --device cpu --set beta=4 -o ";
    REQUIRE(project(run + "whole --threads 1 && " + run + "out --threads 3").status == 0);
    const std::string table = project.read("whole/instances.csv"),
                      summary = project("salvo report whole").out;
    CHECK((project.read("out/instances.csv") == table));
    CHECK_THAT(project("rm out/chunks/*{1100,2500}.chunk; " + run + "out --resume").out,
               Says("from an earlier run"));
    CHECK((project.read("out/instances.csv") == table));

    // The summary's own command replays the likeliest failure, which is near the design point.
    const size_t command = summary.rfind("salvo run");
    REQUIRE(
        project(summary.substr(command, summary.find('\n', command) - command) + " --device cpu").status ==
        0);
    const auto instance =
        static_cast<size_t>(project.figure("whole", {"rare_event", "likeliest_instances", "0"}));
    const Strings row = project.rows("whole/instances.csv").at(instance + 1);
    CHECK(project.rows("whole/instance-" + std::to_string(instance) + "/instances.csv").at(1) == row);
    for (const int column : {7, 8}) CHECK_THAT(std::stod(row[column]), WithinAbs(4 / std::sqrt(2), 0.3));
    CHECK_THAT(project(run + "empty --instance 2000").err, Says("their results are not here"));
    CHECK_THAT(project(run + "whole --instance 9000").err, Says("there is no instance 9000"));

    CHECK_THAT(project(run + "cases --set table=whole/likeliest_failures.csv").out,
               Says("16 of 16 instances fail"));
    CHECK(project.rows("cases/instances.csv").at(1).at(9) == row[9]);
}

TEST_CASE("what subset simulation cannot do is refused") {
    RareProject project;
    const auto [options, cause] = GENERATE(table<std::string, std::string>(
        {{"--set samples.of=saf", "no requirement 'saf'; did you mean 'safe'?"},
         {"--set samples.of=top", "no requirement 'top'"},
         {"--set 'requirements.safe=top == 1'", "must compare with < or >"},
         {"--set 'beta=[3, 4]'", "'beta' must be fixed or sampled"},
         {"--set samples.count=50", "at least 100"},
         {"--shard 0/2", "has no shards"}}));
    CHECK_THAT(project("salvo run rare.yaml " + options).err, Says(cause));
}

TEST_CASE("linear limit states at 1e-6 and 1e-9, over 100 seeds", "[.statistics]") {
    const std::string n = GENERATE("2", "100"), beta = GENERATE("4.753424308822899", "5.997807015007687");
    const Trials trials = over_seeds(limit_states, subset, {"n=" + n, "beta=" + beta, "samples.count=10900"},
                                     tail(std::stod(beta)), 100);
    check_over_100_seeds(n + " dimensions, beta " + beta, trials);
    if (beta[0] == '4') CHECK((trials.scatter <= 0.15 && trials.runs <= 60000));
}

TEST_CASE("a series system of four branches, over 100 seeds", "[.statistics]") {
    check_over_100_seeds("four branches",
                         over_seeds(limit_states, subset,
                                    {"requirements.safe=final(branches) > 0", "samples.count=8192"},
                                    branches_probability(), 100));
}

TEST_CASE("an oscillator's first passage under noise, over 100 seeds", "[.statistics]") {
    const double truth = passage_probability(0.28);
    std::cout << "first passage: " << truth << "\n";
    check_over_100_seeds(
        "oscillator",
        over_seeds("model M input Real f; output Real x(start = 0); Real v(start = 0); equation der(x) = v; "
                   "der(v) = f - 0.6*v - 36*x; end M;",
                   "stop_time: 4\nstep: 0.05\nsolver: {rtol: 1e-4, atol: 1e-5}\nsignals: {f: {random: {std: "
                   "1, bandwidth: 3}}}\nmetrics: {top: max(x)}\n"
                   "requirements: {low: top < 0.28}\nsamples: {design: subset, of: low, count: 2000}",
                   {}, truth, 100));
}
