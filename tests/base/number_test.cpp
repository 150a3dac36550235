#include "support/support.hpp"

extern "C" {
#include "base/number.h"
#include "base/probability.h"
}

#include <cfloat>
#include <cstring>
#include <random>

static std::string format(double value) {
    char text[NUMBER_SIZE];
    return {text, static_cast<size_t>(number_format(value, text))};
}

static std::string significant_digits(const std::string &number) {
    std::string digits;
    for (char c : number.substr(0, number.find('e'))) {
        if (std::isdigit(c) && (c != '0' || !digits.empty())) digits += c;
    }
    return digits.substr(0, digits.find_last_not_of('0') + 1);
}

// It reads back; the C library's rounding to fewer digits does not; and of its length it is the nearest.
static bool is_shortest(double value) {
    std::string text = format(value), digits = significant_digits(text);
    char other[64];
    auto reads_back_from = [&](size_t count) {
        std::snprintf(other, sizeof other, "%.*e", static_cast<int>(count) - 1, value);
        return std::strtod(other, nullptr) == value;
    };
    return std::strtod(text.c_str(), nullptr) == value &&
           (digits.size() == 1 || !reads_back_from(digits.size() - 1)) &&
           (!reads_back_from(digits.size()) || significant_digits(other) == digits);
}

TEST_CASE("numbers print as the shortest text that reads back to the same double") {
    const std::map<std::string, double> known = {{"0", 0},
                                                 {"7", 7},
                                                 {"-12", -12},
                                                 {"0.1", 0.1},
                                                 {"0.30000000000000004", 0.1 + 0.2},
                                                 {"0.0001", 1e-4},
                                                 {"1e-05", 1e-5},
                                                 {"123456.789", 123456.789},
                                                 {"1000000", 1e6},
                                                 {"9007199254740992", 0x1p53},
                                                 {"1e+23", 1e23},
                                                 {"5e-324", 5e-324},
                                                 {"1.7976931348623157e+308", DBL_MAX},
                                                 {"-2.2250738585072014e-308", -DBL_MIN},
                                                 {"-inf", -INFINITY},
                                                 {"nan", NAN},
                                                 {"-0", -0.0}};
    for (const auto &[text, value] : known) CHECK(format(value) == text);

    std::vector<double> values;
    for (int exponent = -1073; exponent < 1024; exponent++) {
        double power = std::ldexp(1, exponent);
        values.insert(values.end(), {power, std::nextafter(power, 0), std::nextafter(power, INFINITY)});
    }
    std::mt19937_64 random(1);
    for (int i = 0; i < 50000; i++) {
        uint64_t bits = random() % 0x7ff0000000000000 + 1;
        values.push_back(static_cast<double>(bits % 100000 + 1) / 1000);
        std::memcpy(&values.emplace_back(), &bits, sizeof bits);
    }
    for (double value : values) {
        if (!is_shortest(value)) FAIL(std::hexfloat << value << " prints as " << format(value));
    }
}

TEST_CASE("quantiles of the normal, beta and Student distributions have their known values") {
    for (double p : {1e-200, 1e-16, 1e-5, 0.025, 0.3, 0.5})
        CHECK_THAT(normal_cdf(normal_quantile(p)), WithinRel(p, 1e-12));
    // From SciPy.
    for (int i = 1; i < 100; i++)
        CHECK_THAT(quick_normal_quantile(i / 100.0), WithinAbs(normal_quantile(i / 100.0), 2e-15));
    CHECK_THAT(normal_quantile(0.975), WithinRel(1.959963984540054, 1e-14));
    CHECK_THAT(student_quantile(0.975, 1), WithinRel(12.706204736174694, 1e-9));
    CHECK_THAT(student_quantile(0.975, 9), WithinRel(2.262157162798205, 1e-9));
    CHECK_THAT(student_quantile(0.975, 20000), WithinRel(1.9600826051581348, 1e-9));
    CHECK_THAT(beta_quantile(0.025, 5, 996), WithinRel(0.00162541951756276, 1e-9));
    CHECK_THAT(beta_quantile(0.975, 4, 1e7), WithinRel(8.767267911035996e-07, 1e-7));
    CHECK_THAT(beta_quantile(0.975, 3e6, 7e6), WithinRel(0.30028406362913207, 1e-9));
}
