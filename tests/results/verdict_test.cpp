// The verdict on each requirement, in the summary and in the report.
#include "cli/project.hpp"

static const std::string run = "salvo run study.yaml --device cpu -o out --overwrite ";

TEST_CASE("the summary leads with the verdict, and its command replays the worst instance") {
    Project project;
    const std::string out =
        project(run + "--set 'k=[2, 0.25, 1, 0.5]' --set \"requirements.it's=abs(last) < 2*x.start\"").out;
    // exp(-0.25) = 0.7788
    CHECK(out.find("\n\nFAIL  settled: last < 0.5\n      2 of 4 instances fail (50 %).\n"
                   "      Margin: -55.8 %; last reaches 0.7788 m, and its limit is 0.5.\n"
                   "      Worse with lower k (rank correlation 1.00).\n      Worst instances: 1, 3, 2.") ==
          out.find('\n'));
    CHECK_THAT(out, Says("PASS  it's") && Says("Margin: +61.1 %"));
    const size_t command = out.find("salvo run");
    CHECK_THAT(project(out.substr(command, out.find('\n', command) - command)).out,
               Says("last is 0.7788 m") && Says("PASS  it's"));
    CHECK_THAT(project.figure("out", {"verdicts", "settled", "margin"}),
               WithinRel(1 - 2 * std::exp(-0.25), 1e-12));
}

TEST_CASE("over several points the verdict gives the worst, and counts instances that did not end ok") {
    Project project;
    // It fails where x.start exp(-k) > 0.5, and by the assertion where k < 0.
    const std::string out =
        project(run + "--set 'x.start=[0.1, 2, 1]' --set 'k={uniform: {min: -0.2, max: 1.8}}' "
                      "--set 'samples={count: 1000, design: lhs}'")
            .out;
    CHECK_THAT(out, Says("at 3 of 3 points") && Says("at the worst, x.start = 2") &&
                        Says("include 300 instances that did not end ok"));
    CHECK_THAT(project.figure("out", {"verdicts", "settled", "failure_probability"}),
               WithinAbs((std::log(4) + 0.2) / 2, 0.001));
}

TEST_CASE("the report draws the limits, the violations, the worst trajectory and the border that passes") {
    Project project;
    auto page = [&](const std::string &options) {
        project(run + options);
        return project.read("out/report.html");
    };
    // Only the least of 5,000 values of k violates it, so the first 1,024 samples hardly hold that one.
    const std::string samples =
        page("--set 'k={uniform: {min: 0, max: 5}}' --set 'samples={count: 5000, design: lhs}' "
             "--set 'requirements.settled=last < exp(-0.001)' --set 'requirements.low=max(x) < 1.5'");
    CHECK_THAT(samples, Says("1 of 5,000 instances fail") && Says("violates a requirement") &&
                            Says("upper limit of settled: 0.999") && Says("upper limit of low: 1.5") &&
                            Says("the worst for settled") && Says("Distribution function of last") &&
                            Says("Distribution of k"));
    CHECK(samples.find("<b>FAIL</b>") < samples.find("macro-steps"));
    // Only x.start = 1 with k = 1 and 2, and x.start = 2 with k = 2, pass: that border has four edges.
    const std::string map = page("--set 'x.start=[1, 2, 4]'");
    const size_t border = map.find("line border");
    REQUIRE(border != std::string::npos);
    const std::string path = map.substr(border, map.find("/>", border) - border);
    CHECK(std::count(path.begin(), path.end(), 'M') == 4);
}
