// Random inputs against linear theory, and lists of signal files.
#include "cli/project.hpp"

#include <complex>
#include <iostream>

namespace {

const char lag[] = R"(model Lag
  parameter Real gain = 1;
  input Real u;
  output Real x(start = 0, fixed = true);
equation
  der(x) = gain*u;
end Lag;
)";

double figure_of(const Results &results, const std::string &metric, const Strings &keys) {
    Strings path = {"statistics", "0", "metrics", metric};
    path.insert(path.end(), keys.begin(), keys.end());
    return results.figure(path);
}

// Within twice its 95 % interval, which is at most 15 % of it.
void check_mean(const Results &results, const std::string &metric, double truth) {
    const double mean = figure_of(results, metric, {"mean"}),
                 reach = figure_of(results, metric, {"mean_interval", "1"}) - mean;
    CAPTURE(metric);
    CHECK_THAT(mean, WithinAbs(truth, 2 * reach));
    CHECK(reach < 0.15 * std::fabs(truth));
}

double integrate(double from, double to, const std::function<double(double)> &function) {
    double sum = 0;
    for (int i = 0; i < 20000; i++) sum += function(from + (to - from) * (i + 0.5) / 20000);
    return sum * (to - from) / 20000;
}

const std::string noise = "step: 0.05\nsignals: {u: {random: {std: 2, bandwidth: 3}}}\n"
                          "metrics:\n  power: mean(u^2)\n  fourth: final(u^4)\n  echo: value_at(u, "
                          "0.9)*final(u)\n  area: final(x)\n  square: final(x^2)\n";

} // namespace

TEST_CASE("a random input is a Gaussian process with its spectrum, whatever the step") {
    const Results results = run_model(lag, noise + "samples: {count: 4096}");
    check_mean(results, "power", 4);
    check_mean(results, "fourth", 3 * 16);
    check_mean(results, "echo", 4 * std::sin(0.6 * M_PI) / (0.6 * M_PI));
    check_mean(results, "square", integrate(0, 3, [](double f) {
                   return 4.0 / 3 * std::pow(std::sin(M_PI * f) / (M_PI * f), 2);
               }));

    // A history's number gives it again, at any step.
    const Results again = run_model(
        lag, noise,
        {"u.history=" + std::to_string(std::llround(results.column("u.history")[7])), "step=[0.25, 0.01]"});
    for (const double area : again.column("area"))
        CHECK_THAT(area, WithinAbs(results.column("area")[7], 1e-7));
}

TEST_CASE("a history is the same on any device", "[device]") {
    salvo_options on_cpu = test_options();
    on_cpu.device = "cpu";
    const Strings overrides = {"u.history=5", "signals.u.random.terms=4"};
    const Results results = run_model(lag, noise, overrides);
    CHECK(results.column("power")[0] > 0);
    CHECK_THAT(results.column("area")[0],
               WithinRel(run_model(lag, noise, overrides, on_cpu).column("area")[0], 1e-9));
}

TEST_CASE("a random input and its rate are the same from a window's polynomial as from its terms",
          "[engines]") {
    // A step of 9 is far longer than a window, which is 1.
    salvo_options options = test_options();
    options.engine = test_engine();
    const Results results =
        run_model(lag,
                  "stop_time: 9\nstep: [9, 0.03]\nparameters: {u.history: [5, 6]}\n"
                  "signals: {u: {random: {std: 2, bandwidth: 3}}}\nmetrics: "
                  "{value: 'value_at(u, 5.24)', rate: 'value_at(der(u), 7.01)', area: final(x)}",
                  {}, options);
    for (const int history : {0, 1}) {
        CHECK_THAT(results.column("value")[history], WithinAbs(results.column("value")[2 + history], 1e-10));
        CHECK_THAT(results.column("area")[history], WithinAbs(results.column("area")[2 + history], 1e-6));
        CHECK_THAT(results.column("rate")[history], WithinAbs(results.column("rate")[2 + history], 1e-8));
    }
    // The terms summed with the C library's sine.
    CHECK_THAT(results.column("area")[2], WithinAbs(-3.025833552135457, 1e-6));
    CHECK_THAT(results.column("value")[2], WithinAbs(0.4680516940987508, 1e-10));
}

TEST_CASE("a random input is one factor for Sobol indices") {
    // For x = gain * area, with the gain's mean and deviation 1, the history alone explains half.
    const Results results = run_model(
        lag,
        noise + "parameters: {gain: {normal: {mean: 1, std: 1}}}\nsamples: {count: 4096, sensitivity: true}");
    CHECK(results.size() == 4 * 4096);
    CHECK_THAT(figure_of(results, "area", {"sobol", "u.history", "first_order"}), WithinAbs(0.5, 0.1));
    CHECK_THAT(figure_of(results, "area", {"sobol", "u.history", "total"}), WithinAbs(1, 0.1));
    CHECK_THAT(figure_of(results, "area", {"sobol", "gain", "first_order"}), WithinAbs(0, 0.1));
}

TEST_CASE("a spectrum's file is followed on log-log axes, or linearly, and a bad one is refused") {
    Folder folder;
    auto study = [&](const std::string &file, const std::string &more) {
        return "model: " + folder.write("lag.mo", lag) +
               "\nstep: 1\nsamples: {count: 4096}\nmetrics: {power: final((u - 5)^2)}\n"
               "signals: {u: {random: {mean: 5, psd: " +
               folder.write("psd.csv", file) + more + "}}}";
    };
    const char *file = "Frequency [Hz];PSD\n0,1;100\n10;0,01\n";
    check_mean(run_study(study(file, "")), "power", 9.9);
    check_mean(run_study(study("left,right,Freq\n1,100,0.1\n1,0.01,10\n", ", column: right")), "power", 9.9);
    check_mean(run_study(study(file, ", interpolation: linear")), "power", 9.9 * 50.005);
    CHECK_THAT(study_refusal(study("f,psd\n1,-20\n2,-30\n", "")),
               Says("psd.csv:2: a density cannot be negative"));
    CHECK_THAT(study_refusal(study("f,psd\n2,1\n1,1\n", "")),
               Says("psd.csv:3: the column 'f' must be frequencies"));
    CHECK_THAT(study_refusal(study("w [rad/s],psd\n1,1\n2,1\n", "")), Says("must be in Hz, not rad/s"));
    CHECK_THAT(study_refusal(study("f,psd\n1,0\n2,0\n", "")), Says("has no variance"));
}

TEST_CASE("subset simulation moves a random input") {
    const double variance =
        integrate(0, 3, [](double f) { return 4.0 / 3 * std::pow(std::sin(M_PI * f) / (M_PI * f), 2); });
    const Results results = run_model(
        lag, noise + "requirements: {low: area < 3.3}\nsamples: {design: subset, of: low, count: 2000}",
        {"step=0.25"});
    const double truth = std::erfc(3.3 / std::sqrt(2 * variance)) / 2;
    CHECK_THAT(std::log(results.figure({"rare_event", "probability"}) / truth),
               WithinAbs(0, 0.7)); // three deviations
}

TEST_CASE("a list of signal files is an axis, named in the results") {
    Project project;
    project.write("lag.mo", lag);
    project.write("city.csv", "time,u\n0,0\n1,2\n");
    project.write("=a,b.csv", "time,u\n0,3\n0.3,3\n1,10\n");
    project.write("files.yaml",
                  "model: lag.mo\nparameters: {gain: [1, 2]}\nsignals: {u: {file: [city.csv, '=a,b.csv']}}");
    REQUIRE(project("salvo run files.yaml -o out").status == 0);
    const std::vector<Strings> rows = project.rows("out/instances.csv");
    REQUIRE(rows.size() == 5);
    CHECK(Strings{rows[0][8], rows[1][8], rows[4][8]} == Strings{"u.file", "city.csv", "file 2"});
    const Numbers areas = {1, 5.45, 2, 10.9};
    for (int i = 0; i < 4; i++) CHECK_THAT(std::stod(rows[i + 1][9]), WithinRel(areas[i], 1e-9));
    CHECK_THAT(project("salvo run files.yaml --set u.file=7").err, Says("follows the list under `signals`"));
}

TEST_CASE("a linear quarter car on a random road has the mean square of its transfer function",
          "[.statistics]") {
    Folder folder;
    const Results results =
        run_model(R"(model Car
        input Real road; Real zw(start = 0), vw(start = 0), zb(start = 0), vb(start = 0);
        output Real a = (15000*(zw - zb) + 1500*(vw - vb))/400;
        equation der(zb) = vb; der(vb) = a; der(zw) = vw; 40*der(vw) = 150000*(road - zw) - 400*a; end Car;)",
                  "stop_time: 8\nstep: 0.005\nsamples: {count: 512}\nmetrics: {square: integral(if time > 4 "
                  "then a^2 else 0)/4}\n"
                  "signals: {road: {random: {psd: " +
                      folder.write("road.csv", "f,psd\n0.1,1e-3\n30,1.1111111111e-8\n") + "}}}");
    const double truth = integrate(0.1, 30, [](double f) {
        const std::complex<double> s(0, 2 * M_PI * f), strut = 15000.0 + 1500.0 * s,
                                                       body = strut / (400.0 * s * s + strut);
        return 1e-5 / (f * f) *
               std::norm(s * s * body * 150000.0 / (40.0 * s * s + 150000.0 + 400.0 * s * s * body));
    });
    std::cout << "quarter car: RMS " << std::sqrt(figure_of(results, "square", {"mean"})) << " ("
              << std::sqrt(figure_of(results, "square", {"mean_interval", "0"})) << " to "
              << std::sqrt(figure_of(results, "square", {"mean_interval", "1"}))
              << "), by its transfer function " << std::sqrt(truth) << "\n";
    check_mean(results, "square", truth);
}
