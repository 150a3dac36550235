// Systems with closed forms, drawn at random, and run with default settings. tools/check-statistics runs
// 1,000.
#include "engine/engine.hpp"

#include <functional>
#include <random>

namespace {

// Every system has a run of length T, a time constant tau, a size, an offset, a start t0 and a shape k. What
// is observed is y = offset + size*(a function of the time that is of order 1).
struct Draw {
    double run, tau, size, offset, t0, k;
};

// Of (y - offset)/size: its largest value, its last, its mean, and its range.
struct Truth {
    double peak, last, mean, range;
};

struct Family {
    const char *name, *equations;
    std::function<Truth(const Draw &)> truth;
};

// The largest value of a function that has a single peak between `low` and `high`, by ternary search.
double peak_of(const std::function<double(double)> &f, double low, double high) {
    for (int i = 0; i < 200; i++) {
        const double a = (2 * low + high) / 3, b = (low + 2 * high) / 3;
        (f(a) < f(b) ? low : high) = f(a) < f(b) ? a : b;
    }
    return f(low);
}

// The time from t0 to the end, in time constants.
double span(const Draw &d) {
    return (d.run - d.t0) / d.tau;
}

// A step into x'' + 2 z x' + x, where z = k/2.
Truth ringing(const Draw &d) {
    const double z = d.k / 2, w = std::sqrt(1 - z * z), end = span(d);
    auto x = [&](double s) { return 1 - std::exp(-z * s) * (std::cos(w * s) + z / w * std::sin(w * s)); };
    const double rate = std::exp(-z * end) * std::sin(w * end) / w, peak = x(std::fmin(M_PI / w, end));
    return {peak, x(end), (end - rate - 2 * z * x(end)) * d.tau / d.run, peak};
}

// The difference of two lags after a step, which comes and goes.
Truth surge(const Draw &d) {
    const double fast = d.k / 2, end = span(d);
    auto x = [&](double s) { return std::exp(-s) - std::exp(-s / fast); };
    const double peak = x(std::fmin(-std::log(fast) * fast / (1 - fast), end));
    return {peak, x(end), (-std::expm1(-end) + fast * std::expm1(-end / fast)) * d.tau / d.run, peak};
}

// A lag of k, which starts in its steady state under a cosine of the time over 3 tau.
Truth forced(const Draw &d) {
    const double lag = std::atan(d.k), gain = std::cos(lag), end = d.run / (3 * d.tau) - lag;
    const double peak = end > 0 ? 1 : std::cos(end);
    const double least = end > M_PI ? -1 : std::fmin(std::cos(end), gain);
    return {gain * peak, gain * std::cos(end), gain * (std::sin(end) + std::sin(lag)) / (end + lag),
            gain * (peak - least)};
}

// Logistic growth from k/10.
Truth logistic(const Draw &d) {
    const double start = d.k / 10, end = d.run / d.tau, rest = (1 - start) * std::exp(-end);
    return {start / (start + rest), start / (start + rest), (end + std::log(start + rest)) / end,
            start / (start + rest) - start};
}

// A substrate that is fed and consumed at a saturating rate: x' = 1 - 2 x/(k + x), from 0.
Truth enzyme(const Draw &d) {
    const double end = d.run / d.tau;
    double gap = 1; // 1 - x/k, from s/k = -2 log(gap) - (1 - gap)
    for (int i = 0; i < 200; i++) gap = std::exp(-0.5 * (end / d.k + 1 - gap));
    const double x = d.k * (1 - gap), mean = d.k - (2 * d.k * x + 0.5 * x * x - d.k * x) / end;
    return {x, x, mean, x};
}

// A Gaussian pulse of width tau/10, which a lag of the whole run takes in.
Truth pulse(const Draw &d) {
    const double w = d.tau / 10, c = w / (2 * d.run);
    auto x = [&](double t) {
        return 0.5 * std::exp(c * c - (t - d.t0) / d.run) *
               (std::erf((t - d.t0) / w - c) + std::erf(d.t0 / w + c));
    };
    const double taken = 0.5 * (std::erf((d.run - d.t0) / w) + std::erf(d.t0 / w));
    const double peak = peak_of(x, d.t0, std::fmin(d.t0 + 6 * w, d.run));
    return {peak, x(d.run), taken - x(d.run), peak};
}

// A lag of 30 tau that a relay drives towards 1 and -1, and turns at k and -k.
Truth relay(const Draw &d) {
    const double end = d.run / (30 * d.tau), k = d.k / 2, first = -std::log(1 - k),
                 half = std::log((1 + k) / (1 - k));
    if (end < first)
        return {-std::expm1(-end), -std::expm1(-end), 1 + std::expm1(-end) / end, -std::expm1(-end)};
    const double turns = std::floor((end - first) / half), rest = end - first - turns * half;
    const double drive = std::fmod(turns, 2) == 0 ? -1 : 1, x = drive * (1 - (1 + k) * std::exp(-rest));
    const double driven = first - (drive > 0 ? half : 0) + drive * rest;
    return {k, x, (driven - x) / end, k - std::fmin(turns > 0 ? -k : x, 0)};
}

// A lag that a controller, sampled at each 30 tau, drives to k times its error.
Truth sampled(const Draw &d) {
    double x = 0, peak = 0, driven = 0;
    const double period = 30 * d.tau, lag = period / d.k;
    for (int n = 0; n * period < d.run; n++) {
        const double drive = 2 * (1 - x), length = std::fmin(period, d.run - n * period);
        x = drive + (x - drive) * std::exp(-length / lag);
        peak = std::fmax(peak, x);
        driven += drive * length;
    }
    return {peak, x, (driven - lag * x) / d.run, peak};
}

// The surge, seen a tenth of the run later.
Truth delayed(const Draw &d) {
    Draw later = d;
    later.t0 += 0.1 * d.run;
    return surge(later);
}

const char *const parts = R"(
  block Integrator parameter Real tau, from = 0; input Real u; output Real x(start = from, fixed = true);
  equation tau*der(x) = u; end Integrator;
  block Lag parameter Real tau, from = 0; input Real u; output Real x(start = from, fixed = true);
  equation tau*der(x) = u - x; end Lag;
  parameter Real run = 1, tau = 1, size = 1, offset = 0, t0 = 0.5, k = 0.5, limit = 0;
  Real step = offset + (if time < t0 then 0 else size);
)";

const std::vector<Family> families = {
    {"ringing", R"(Integrator a(tau = tau, from = offset, u = b.x), b(tau = tau, u = step - a.x - k*b.x);
        Real y = a.x;)",
     ringing},
    {"surge", R"(Lag a(tau = tau, from = offset, u = step), b(tau = k*tau/2, from = offset, u = step);
        Real y = offset + (b.x - a.x);)",
     surge},
    {"impulse", R"(Real s = max(time - t0, 0)/tau, y = offset + size*(exp(-s) - exp(-2*s/k));)", surge},
    {"forced",
     R"(block Source parameter Real tau, size, offset; output Real u = offset + size*cos(time/tau); end Source;
        Source source(tau = 3*tau, size = size, offset = offset);
        Lag a(tau = 3*k*tau, from = offset + size/(1 + k^2), u = source.u);
        Real y = a.x;)",
     forced},
    {"logistic", R"(Real y(start = offset + size*k/10, fixed = true);
        equation tau*der(y) = (y - offset)*(1 - (y - offset)/size);)",
     logistic},
    {"enzyme", R"(Real x(start = 0, fixed = true), y = offset + x;
        equation tau*der(x) = size*(1 - 2*x/(k*size + x));)",
     enzyme},
    {"pulse in time", R"(Lag a(tau = run, from = offset,
          u = offset + size*run*10/(tau*sqrt(Modelica.Constants.pi))*exp(-(10*(time - t0)/tau)^2));
        Real y = a.x;)",
     pulse},
    {"pulse in space", R"(Integrator way(tau = run, u = 50);
        Lag a(tau = run, from = offset,
          u = offset + size*run*10/(tau*sqrt(Modelica.Constants.pi))*exp(-(10*(way.x*run/50 - t0)/tau)^2));
        Real y = a.x;)",
     pulse},
    {"relay", R"(Lag a(tau = 30*tau, from = offset, u = offset + (if on then size else -size));
        Real y = a.x;
        Boolean on(start = true, fixed = true);
        equation on = y < offset - k*size/2 or pre(on) and y < offset + k*size/2;)",
     relay},
    {"sampled", R"(Lag a(tau = 30*tau/k, from = offset, u = offset + drive);
        Real y = a.x;
        discrete Real drive(start = 0, fixed = true);
        equation when sample(0, 30*tau) then drive = 2*(size - (pre(y) - offset)); end when;)",
     sampled},
    {"delayed", R"(Lag a(tau = tau, u = step - offset), b(tau = k*tau/2, u = step - offset);
        Real y = offset + delay(b.x - a.x, 0.1*run, 0.1*run);)",
     delayed},
};

struct Score {
    int systems = 0, wrong = 0, false_passes = 0, undecided = 0;
    double worst = 0;
};

// Time constants from the whole run to 1e-5 of it; sizes from 1e-12 to 1e6; half with an offset of up to
// 1,000 sizes. The limit of the requirement lies 1e-7 to 1e-1 of the range from the true peak, on either
// side.
void run_family(const Family &family, unsigned seed, int count, double fastest, const std::string &more,
                Score &score) {
    std::mt19937_64 random(seed);
    auto uniform = [&](double low, double high) {
        return low + (high - low) * std::ldexp(random() >> 11, -53);
    };
    auto decades = [&](double low, double high) { return std::pow(10, uniform(low, high)); };
    const double run = decades(-3, 4);
    std::vector<Draw> draws;
    std::vector<Truth> truths;
    Numbers limits;
    std::string table = "tau,size,offset,t0,k,limit\n";
    for (int i = 0; i < count; i++) {
        const double size = decades(-12, 6), offset = uniform(0, 1) < 0.5 ? 0 : size * decades(0, 3);
        const Draw d = {run,
                        run * decades(std::log10(fastest), 0),
                        size,
                        offset,
                        run * uniform(0.05, 0.6),
                        uniform(0.05, 0.9)};
        const Truth truth = family.truth(d);
        draws.push_back(d);
        truths.push_back(truth);
        limits.push_back(truth.peak + truth.range * decades(-7, -1) * (uniform(0, 1) < 0.5 ? -1 : 1));
        for (const double value : {d.tau, d.size, d.offset, d.t0, d.k}) table += spell(value) + ",";
        table += spell(d.offset + d.size * limits.back()) + "\n";
    }
    Folder folder;
    const Results results = run_text(std::string("model M") + parts + family.equations + "\nend M;",
                                     more + "stop_time: " + spell(run) + "\nparameters: {run: " + spell(run) +
                                         "}\ntable: " + folder.write("draws.csv", table) +
                                         "\nmetrics: {peak: max(y), last: final(y), mean: mean(y)}\n"
                                         "requirements: {low: peak < limit}");
    const Numbers columns[] = {results.column("peak"), results.column("last"), results.column("mean")};
    const Numbers passes = results.column("low");
    for (int i = 0; i < count; i++) {
        const Draw &d = draws[i];
        const double right[] = {truths[i].peak, truths[i].last, truths[i].mean};
        double error = 0;
        for (int k = 0; k < 3; k++) {
            const double off = std::fabs((columns[k][i] - d.offset) / d.size - right[k]) / truths[i].range;
            if (!(off <= error)) error = std::isnan(off) ? INFINITY : off;
        }
        const bool holds = truths[i].peak < limits[i];
        if (error > 1e-3 || (passes[i] == 1 && !holds))
            WARN(family.name << ", seed " << seed << ", row " << i << ": " << results.words("status")[i]
                             << ", off by " << error << " with run " << run << ", tau " << d.tau << ", size "
                             << d.size << ", offset " << d.offset << ", t0 " << d.t0 << ", k " << d.k);
        score.systems++;
        score.wrong += error > 1e-3;
        score.false_passes += passes[i] == 1 && !holds;
        score.undecided += passes[i] != 1 && holds;
        score.worst = std::fmax(error, score.worst);
    }
}

} // namespace

TEST_CASE("systems that are drawn at random come out right with default settings", "[optimised]") {
    Score score;
    for (const Family &family : families) run_family(family, 1, 8, 1e-5, "", score);
    CHECK(score.wrong == 0);
    CHECK(score.false_passes == 0);
    CHECK(score.undecided < score.systems / 20);
}

TEST_CASE("systems that are drawn at random come out right as co-simulations", "[device][engines]") {
    Score score;
    for (const int index : brief() ? std::vector<int>{0} : std::vector<int>{0, 7, 8})
        run_family(families[index], 2, brief() ? 2 : 6, staged() || on_gpu() ? 1e-2 : 1e-4,
                   "method: missiles\n", score);
    CHECK(score.wrong == 0);
    CHECK(score.false_passes == 0);
}

TEST_CASE("of over 1,000 systems that are drawn at random, 99.5 % come out right", "[.statistics]") {
    const std::string method = GENERATE("", "method: missiles\n");
    const unsigned first_seed = 100 + Catch::rngSeed();
    Score score;
    for (unsigned seed = first_seed; seed < first_seed + 4; seed++) {
        for (const Family &family : families) run_family(family, seed, 24, 1e-5, method, score);
    }
    WARN((method.empty() ? "default settings\n" : method)
         << score.systems << " systems: " << score.wrong << " off by over 1e-3 of their range, the worst by "
         << score.worst << "; " << score.false_passes << " falsely passed; " << score.undecided
         << " that hold did not pass");
    CHECK(score.wrong <= 0.005 * score.systems);
    CHECK(score.false_passes == 0);
}
