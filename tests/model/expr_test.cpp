// Expressions, their derivatives and their generated code, against plain arithmetic on random formulas.
#include "modelica/model.hpp"
#include "support/run.hpp"

extern "C" {
#include "expr/derivative.h"
}

#include <array>
#include <random>

namespace {

using Point = std::array<double, 3>;

// Modelica text in x[1], x[2] and x[3], and the same thing in C++.
struct Formula {
    std::string text;
    std::function<double(const Point &)> value;
};

// The arguments are written a, b and c. Each form is defined for all of them.
struct Form {
    const char *text;
    double (*value)(double a, double b, double c);
};

#define FORM(text, value)                                                                                    \
    {                                                                                                        \
        text, [](double a, [[maybe_unused]] double b, [[maybe_unused]] double c) -> double { return value; } \
    }
const Form forms[] = {
    FORM("@a + @b", a + b),
    FORM("@a - @b - @c", a - b - c),
    FORM("-@a*@b + @c", -a *b + c),
    FORM("@a/(2 + @b^2)", a / (2 + b * b)),
    FORM("-@a^3/(1 + @a^2)", -a *a *a / (1 + a * a)),
    FORM("(1 + @a^2)^(-2)", std::pow(1 + a * a, -2)),
    FORM("(1 + @a^2)^sin(@b)", std::pow(1 + a * a, std::sin(b))),
    FORM("sqrt(1 + @a^2)", std::hypot(1, a)),
    FORM("exp(cos(@a))", std::exp(std::cos(a))),
    FORM("log(1 + @a^2) - log10(2 + @b^2)", std::log(1 + a * a) - std::log10(2 + b * b)),
    FORM("tan(tanh(@a))", std::tan(std::tanh(a))),
    FORM("asin(sin(@a)/2)*acos(cos(@b)/2)", std::asin(std::sin(a) / 2) * std::acos(std::cos(b) / 2)),
    FORM("sinh(atan(@a)) + cosh(atan(@b))", std::sinh(std::atan(a)) + std::cosh(std::atan(b))),
    FORM("atan2(1 + @a^2, @b)", std::atan2(1 + a * a, b)),
    FORM("abs(@a)", std::fabs(a)),
    FORM("sign(@a - 0.123)*@b", a > 0.123 ? b : -b),
    FORM("min(@a, @b) + max(@b, @c)", std::min(a, b) + std::max(b, c)),
    FORM("mod(@a + 0.123, 0.7)", a + 0.123 - 0.7 * std::floor((a + 0.123) / 0.7)),
    FORM("if @a > @b + 0.123 then @b else @c", a > b + 0.123 ? b : c),
    FORM("if @a <= 0.123 and not @b < 0.321 or @c >= 1.23 then @a else @b",
         (a <= 0.123 && b >= 0.321) || c >= 1.23 ? a : b),
};

// The standard fixes the engine's output but not that of its distributions, so this uses none.
class Random {
  public:
    size_t below(size_t count) { return engine() % count; }
    double coordinate() { return 4 * std::ldexp(static_cast<double>(engine()), -32) - 2; }
    Point point() { return {coordinate(), coordinate(), coordinate()}; }

    Formula formula(int depth) {
        if (depth == 0 || below(8) == 0) return leaf();
        return formula(forms[below(std::size(forms))], depth);
    }

    Formula formula(const Form &form, int depth) {
        const std::array<Formula, 3> parts{formula(depth - 1), formula(depth - 1), formula(depth - 1)};
        std::string text;
        for (const char *at = form.text; *at; at++) {
            text += *at == '@' ? "(" + parts.at(static_cast<size_t>(*++at - 'a')).text + ")"
                               : std::string(1, *at);
        }
        return {text, [&form, parts](const Point &x) {
                    return form.value(parts[0].value(x), parts[1].value(x), parts[2].value(x));
                }};
    }

  private:
    Formula leaf() {
        const size_t which = below(4);
        if (which < 3)
            return {"x[" + std::to_string(which + 1) + "]", [which](const Point &x) { return x.at(which); }};
        const double numbers[] = {0, 1, -1, 2, 0.5}, number = numbers[below(std::size(numbers))];
        return {std::to_string(number), [number](const Point &) { return number; }};
    }

    std::mt19937 engine{2024};
};

// A formula and its slopes, as the reader and the differentiator make them.
class Symbolic {
  public:
    explicit Symbolic(const std::string &text)
        : model("model M parameter Real x[3]; Real y = " + text + "; end M;"), graph(model.system().graph) {}

    double value(const Point &x) const { return evaluate(model.system().variables.items[0].value, x); }

    double entry(int by, const Point &x) const {
        Differentiator differentiator{graph, {}, {}};
        const Expr y = model.system().variables.items[0].value;
        return evaluate(differentiate(&differentiator, y, expr_leaf(graph, OP_PARAMETER, by)), x);
    }

  private:
    double evaluate(Expr expr, Point x) const {
        auto leaf = [](void *point, Node node) { return static_cast<double *>(point)[node.index]; };
        return expr_evaluate(graph, expr, leaf, x.data());
    }

    Model model;
    Graph *graph;
};

double difference(const Formula &formula, const Point &x, size_t by, double step) {
    Point above = x, below = x;
    above.at(by) += step;
    below.at(by) -= step;
    return (formula.value(above) - formula.value(below)) / (2 * step);
}

} // namespace

TEST_CASE("on random formulas, values match arithmetic and derivatives match finite differences") {
    Random random;
    int compared = 0;
    for (int trial = 0; trial < 1000; trial++) {
        const Formula formula = random.formula(3);
        const Symbolic symbolic(formula.text);
        const Point x = random.point();
        CAPTURE(formula.text, x[0], x[1], x[2]);
        CHECK_THAT(symbolic.value(x), WithinAbs(formula.value(x), 1e-12 * (1 + std::fabs(formula.value(x)))));
        for (size_t by = 0; by < x.size(); by++) {
            const double entry = difference(formula, x, by, 1e-6), tolerance = 1e-6 * (1 + std::fabs(entry));
            if (std::fabs(difference(formula, x, by, 2e-6) - entry) > tolerance / 10) continue; // at a kink
            CHECK_THAT(symbolic.entry(static_cast<int>(by), x), WithinAbs(entry, tolerance));
            compared++;
        }
    }
    CHECK(compared > 2990);
}

TEST_CASE("a derivative is finite wherever the formula is well defined") {
    auto [text, at, expected] = GENERATE(table<std::string, double, double>({
        {"sqrt(max(0, x[1]))", 0, 0},
        {"sqrt(max(0, x[1]))", -1, 0},
        {"abs(x[1])", 0, 0},
        {"x[1]^2", 0, 0},
        {"x[1]^2", -3, -6},
        {"x[1]^x[2]", 0, 0},
        {"x[1]^x[2]", -3, -6},
        {"abs(x[1])^1.5", 0, 0},
        {"x[1]*sqrt(abs(x[1]))", 0, 0},
        {"sqrt(x[1]^2 + x[3]^2)", 0, 0},
        {"atan2(x[1], x[3])", 0, 0},
        {"if x[1] > 0 then log(x[1]) + sqrt(x[1]) else 3*x[1]", -1, 3},
        {"if x[1] > 0 then 1/x[1] else 3*x[1]", 0, 3},
        {"1/(1 + exp(1000*x[1]))", 1, 0},
        // Truly infinite: 0 stands in, so that the run can go on.
        {"sqrt(x[1])", 0, 0},
        {"x[1]^0.3", 0, 0},
        {"asin(x[1])", 1, 0},
    }));
    CAPTURE(text, at);
    CHECK(Symbolic(text).entry(0, {at, 2, 0}) == expected);
}

TEST_CASE("on random formulas, generated code matches arithmetic", "[device]") {
    Random random;
    std::vector<Formula> formulas;
    std::string declarations, equations;
    // Metrics and derivatives are generated apart, so each formula is both: with x at rest, z(1) is y.
    for (size_t i = 1; i <= 3 * std::size(forms); i++) {
        formulas.push_back(random.formula(forms[(i - 1) / 3], static_cast<int>(i % 3) + 1));
        const std::string y = "y" + std::to_string(i), z = "z" + std::to_string(i);
        declarations.append("output Real ")
            .append(y)
            .append(" = ")
            .append(formulas.back().text)
            .append(", ")
            .append(z)
            .append(";\n");
        equations.append("der(").append(z).append(") = ").append(y).append(";\n");
    }

    const Results results = run_model(
        "model M Real x[3];\n" + declarations + "equation der(x) = zeros(3);\n" + equations + "end M;",
        "method: monolithic\nsolver: {type: explicit}\nstop_time: 1\nstep: 1\nsamples: {count: 37, seed: 1}\n"
        "parameters:\n  x[1].start: &range {uniform: {min: -2, max: 2}}\n  x[2].start: *range\n  x[3].start: "
        "*range\n");
    const std::array<Numbers, 3> x{results.column("x[1].start"), results.column("x[2].start"),
                                   results.column("x[3].start")};
    for (size_t i = 0; i < formulas.size(); i++) {
        const Numbers y = results.column("final(y" + std::to_string(i + 1) + ")");
        const Numbers z = results.column("final(z" + std::to_string(i + 1) + ")");
        CAPTURE(formulas[i].text);
        for (size_t row = 0; row < 37; row++) {
            const double expected = formulas[i].value({x[0].at(row), x[1].at(row), x[2].at(row)});
            CHECK_THAT(y.at(row), WithinAbs(expected, 1e-12 * (1 + std::fabs(expected))));
            CHECK_THAT(z.at(row), WithinAbs(expected, 1e-12 * (1 + std::fabs(expected))));
        }
    }
}
