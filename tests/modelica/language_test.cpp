// What models mean. Expected values are worked out from the Modelica specification.
#include "modelica/model.hpp"

#include <random>

namespace {

std::string in_model(const std::string &body) {
    return "model M " + body + " end M;";
}

// The names of the subsystems, each with those of its inputs and outputs.
std::string ports(const System &system) {
    std::string text;
    for (int k = 0; k < system.subsystems.count; k++) {
        const Subsystem &each = system.subsystems.items[k];
        text += std::string(k ? "; " : "") + each.label.name + ":";
        for (int i = each.inputs.first; i < each.inputs.first + each.inputs.count; i++) {
            const Input &input = system.inputs.items[i];
            text += (input.source == NO_EXPR ? " ?" : " <");
            text += system.variables.items[input.variable].label.name;
        }
        for (int i = each.outputs.first; i < each.outputs.first + each.outputs.count; i++) {
            text += std::string(" >") + system.variables.items[system.outputs.items[i].variable].label.name;
        }
    }
    return text;
}

// The operations of every derivative, in the order that code would be generated for them.
std::vector<int> operations(const System &system) {
    std::vector<int> all;
    ExprList order{};
    for (int i = 0; i < system.states.count; i++) {
        expr_list(system.graph, &system.states.items[i].derivative, 1, ANY_NODE, &order);
        for (int k = 0; k < order.count; k++) {
            const Node node = expr_node(system.graph, order.items[k]);
            all.insert(all.end(), {node.op, node.index});
        }
    }
    return all;
}

const std::string lag =
    "block Lag input Real u; output Real y; Real x; equation der(x) = u - x; y = 2*x; end Lag;";

std::string example(const std::string &name) {
    return read_file(source_path("studies/" + name + "/" + name + ".mo"));
}

} // namespace

TEST_CASE("the example models are split into their subsystems") {
    auto [name, subsystems, states, inputs, outputs] =
        GENERATE(table<std::string, int, int, int, int>({{"bump_stop", 2, 4, 2, 3},
                                                         {"heat_rods", 4, 72, 6, 7},
                                                         {"lotka_volterra", 2, 2, 2, 2},
                                                         {"quarter_car", 4, 5, 5, 6},
                                                         {"rigid_link", 2, 2, 2, 3},
                                                         {"servo", 3, 3, 4, 3},
                                                         {"two_masses", 2, 4, 3, 3}}));
    CAPTURE(name);
    const Model model(example(name));
    const System &system = model.system();
    CHECK(system.subsystems.count == subsystems);
    CHECK(system.states.count == states);
    CHECK(system.inputs.count == inputs);
    CHECK(system.outputs.count == outputs);
    for (int i = 0; i < system.inputs.count; i++) CHECK(system.inputs.items[i].source != NO_EXPR);
}

TEST_CASE("the example models are solved for their derivatives") {
    const Model masses(example("two_masses"));
    CHECK(masses("right.f") == -2e4);
    CHECK(masses("der(left.v)") == (-2e4 + 1e4) / 5);
    CHECK(masses("der(right.v)", {{"right.m", 2}}) == (2e4 + 3e5) / 2);
    CHECK(masses.system().experiment.stop_time == 2);
    CHECK(masses.system().experiment.step == 1e-3);
    CHECK(std::isnan(masses.system().experiment.start_time));
    const Model rods(example("heat_rods"), {{"first.n", 3}});
    CHECK(rods.system().states.count == 51);
    CHECK_THAT(rods("der(second.T[1])", {{"first.T[3]", 2}}), WithinRel(24 * 0.4 * 24, 1e-14));
    CHECK(rods.parameter("first.n")->structural);
    CHECK_FALSE(rods.parameter("first.a")->structural);
}

TEST_CASE("expressions have the values that the specification gives them") {
    auto [text, expected] = GENERATE(table<std::string, double>({
        {"-2^2", -4},
        {"-2*3 + 1", -5},
        {"7/2", 3.5},
        {"2^(-1)", 0.5},
        {"8/4/2 - 1 - 1", -1},
        {".5 + 5. + 5e-1 + 0.5E+1", 11},
        {"if not true and false or true then 1 else 0", 1},
        {"if false then 1 elseif false then 2 else if true then 3 else 4", 3},
        {"div(-7, 2) + 10*mod(-7, 2) + 100*rem(-7, 2)", -93},
        {"mod(3, -1.4)", -1.2},
        {"ceil(-1.5) + 10*floor(-1.5) + 100*integer(1.9)", 79},
        {"size(0:0.1:0.3, 1) + 10*size(3:1, 1)", 4},
        {"{1, 2}*[1, 2; 3, 4]*{1, 10}", 107},
        {"sum({{i + 10*j for i in 1:2} for j in 1:3}*{1, 0})", 63},
        {"sum({i + 10*j for i in 1:2, j in 1:3}*{1, 0})", 63},
        {"sum(i for i in 1:j, j in 1:3)", 10},
        {"product(i for i in 1:0)", 1},
        {"der(time^2 + 3*time)", 3},
        {"Modelica.SIunits.Conversions.from_deg(180) - Modelica.Constants.pi", 0},
    }));
    CAPTURE(text);
    CHECK_THAT(Model(in_model("Real y = " + text + ";"))("y"), WithinAbs(expected, 1e-14));
}

TEST_CASE("the system is the last model, unless another is named") {
    auto [text, name, expected] = GENERATE(table<std::string, const char *, std::string>({
        {"model A end A; model B end B; block C end C;", nullptr, "B"},
        {"model A end A; package P model B end B; end P;", nullptr, "A"},
        {"package P model A end A; partial model B end B; function f end f; end P;", nullptr, "P.A"},
        {"package P block A end A; package Q model B end B; end Q; end P;", nullptr, "P.Q.B"},
        {"block A end A;", nullptr, "A"},
        {"model A block B end B; end A;", "A.B", "A.B"},
        {"within Lib.Sub; model A Real x = Lib.Sub.A.c; constant Real c = 1; end A;", "Lib.Sub.A",
         "Lib.Sub.A"},
        {"within Lib; package P model A end A; model B end B; end P;", "P.A", "Lib.P.A"},
    }));
    CAPTURE(text);
    CHECK(Model(text, {}, name).system().label.name == expected);
}

TEST_CASE("subsystems get the inputs and outputs that their connections need") {
    auto [body, expected] = GENERATE(table<std::string, std::string>({
        {"input Real u; output Real y = u; Real z = y;", "M: ?u >y"},
        {"input Real u = 2; output Real y = u;", "M: <u >y"},
        {"Lag a, b(u = a.y);", "a: ?a.u >a.y; b: <b.u >b.y"},
        {"Lag a(u = 1), b(u = a.x);", "a: <a.u >a.y >a.x; b: <b.u >b.y"},
        {"Lag a, b; equation b.u = a.u;", "a: ?a.u >a.u >a.y; b: <b.u >b.y"},
        {"Lag a; output Real y = a.u;", "a: ?a.u >a.y"},
        {"input Real u; Lag a(u = u);", "a: <a.u >a.y; M: ?u >u"},
        {"Real x; Lag a(u = x); equation der(x) = a.y;", "a: <a.u >a.y; M: <M(a.y) >x"},
        {"block F output Real y; end F; Lag a(u = 1); F f(y = a.y^2);", "a: <a.u >a.y; f: <f(a.y) >f.y"},
        {"model D parameter Real k = 1; end D; D data; Lag a[2](each u = data.k);",
         "a[1]: <a[1].u >a[1].y; a[2]: <a[2].u >a[2].y"},
    }));
    CAPTURE(body);
    CHECK(ports(Model(lag + in_model(body)).system()) == expected);
}

TEST_CASE("the system's own outputs are marked as results") {
    const Model model(lag + in_model("Lag a(u = 1); output Real shown = a.y; Real hidden = a.y;"));
    for (int i = 0; i < model.system().variables.count; i++) {
        const Variable &variable = model.system().variables.items[i];
        CHECK(variable.is_result == (variable.label.name == std::string("shown")));
    }
}

TEST_CASE("a swept parameter reaches the parameters and start values that depend on it") {
    const Model model(
        in_model("block B parameter Real late = 2*k, k; Real x(start = late + 1, fixed = true), y, z;"
                 "initial equation y = 3*x; der(z) = 0;"
                 "equation der(x) = -late; der(y) = 0; der(z) = y - k*z; end B;"
                 "B b(k = p/2); parameter Real p = 1;"));
    const Values swept{{"p", 8}};
    CHECK(model("b.late", swept) == 8);
    CHECK(model("der(b.x)", swept) == -8);
    CHECK(model("b.x.start", swept) == 9);
    CHECK(model("b.y.start", swept) == 27);
    CHECK(model("b.z.start", swept) == 27.0 / 4);
    CHECK(model("b.z.start", {{"b.x.start", 5}}) == 30);
}

TEST_CASE("a parameter is structural only if the equations cannot be written without its value") {
    auto [equations, structural] = GENERATE(table<std::string, bool>({
        {"y = p; z = 0;", false},
        {"y = if p > 1 then x[1] else x[2]; z = 0;", false},
        {"if p > 1 then y = 1; z = y^2; else z = 2; y = 3; end if;", false},
        {"if p > 1 then der(y) = 1; else der(y) = 2; end if; z = 0;", false},
        {"if p > 1 then assert(y > 0, \"low\"); end if; y = 1; z = 0;", false},
        {"if c then y = 1; z = y^2; else z = y^2; y = z^2; end if; assert(y > (if p > 1 then z else 0), "
         "\"\");",
         false},
        {"if p > 1 then der(y) = 1; der(z) = der(y); else der(z) = 2; der(y) = 3; end if;", false},
        {"y = x[n]; z = 0;", true},
        {"der(y) = 1; der(z) = 1; initial equation if p < 1 then y = 1; else z = 2; end if;", true},
        {"if p > 1 then connect(y, x[1]); else connect(y, x[2]); end if; z = 0;", true},
        {"y = sum(i for i in 1:n); z = 0;", true},
        {"y = if p > 1 then x[1] else x[3]; z = 0;", true},
        {"if p > 1 then der(y) = 1; else y = 2; end if; z = 0;", true},
        {"if p > 1 then y = 1; z = 2; end if;", true},
        {"if p > 1 then y = 1; z = y^2; else z = 2; y = z^2; end if;", false},
        {"if p > 1 then y = 1; z = y^2; else z = y^2; y = z^2; end if;", false},
    }));
    CAPTURE(equations);
    const Model model(in_model("parameter Boolean c = true; parameter Integer p = 2, n = p - 1; Real x[2] = "
                               "{1, 2}, y, z; equation " +
                               equations));
    CHECK(model.parameter("p")->structural == structural);
}

TEST_CASE("a study's value shapes the equations, and leaves the bindings alone") {
    const Model model(
        in_model("parameter Integer m = 1, n = 2*m; final parameter Integer f = 1; constant Real c = 2;"
                 "parameter Real open; Real x[n + f] = fill(open, n + f);"),
        {{"n", 4}, {"f", 7}, {"unknown", 1}});
    CHECK(model.system().variables.count == 5);
    CHECK(model("n") == 2);
    CHECK_FALSE(model.parameter("m")->structural);
    CHECK(model.parameter("f")->locked);
    CHECK(model.parameter("c")->locked);
    CHECK(model.parameter("open")->binding == NO_EXPR);
}

TEST_CASE("editing a parameter's value changes no operation") {
    auto with = [](const std::string &value) {
        return operations(Model(in_model("parameter Real k = " + value + "; Real x(start = " + value +
                                         "); equation der(x) = x*2 + 3 + k*x;"))
                              .system());
    };
    for (const char *value : {"0", "1", "2", "3", "-1"}) CHECK(with(value) == with("7"));
}

TEST_CASE("simultaneous equations are solved whichever coefficients are zero") {
    const Model model(
        in_model("parameter Real A[3, 3] = identity(3); Real x[3]; equation A*x = A*{1, 2, 3};"));
    int solved = 0;
    for (int pattern = 0; pattern < 512; pattern++) {
        double a[9];
        Values given;
        for (int i = 0; i < 9; i++) {
            a[i] = (pattern >> i & 1) ? std::sqrt(i * i + 2.0) : 0;
            given["A[" + std::to_string(i / 3 + 1) + "," + std::to_string(i % 3 + 1) + "]"] = a[i];
        }
        const double determinant = a[0] * (a[4] * a[8] - a[5] * a[7]) - a[1] * (a[3] * a[8] - a[5] * a[6]) +
                                   a[2] * (a[3] * a[7] - a[4] * a[6]);
        if (determinant == 0) continue;
        CAPTURE(pattern);
        for (int i = 1; i <= 3; i++)
            CHECK_THAT(model("x[" + std::to_string(i) + "]", given), WithinAbs(i, 1e-11));
        solved++;
    }
    CHECK(solved == 247); // the 3 by 3 patterns that hold a permutation
}

TEST_CASE("random sparse equations, in any order, are solved for the values that they were made from") {
    std::mt19937 random(7);
    for (int trial = 0; trial < 200; trial++) {
        const unsigned n = 2 + random() % 14;
        std::vector<std::string> equations;
        for (unsigned row = 1; row <= n; row++) {
            // Unknown i is i. The row's own term outweighs the others, which come first to mislead the
            // matching.
            std::string left;
            unsigned right = 20 * row;
            for (unsigned k = random() % 4; k > 0; k--) {
                const unsigned column = 1 + random() % n, factor = 1 + random() % 5;
                left += std::to_string(factor) + "*x[" + std::to_string(column) + "] + ";
                right += factor * column;
            }
            const auto place = equations.begin() + static_cast<long>(random() % row);
            equations.insert(place,
                             left + "k*x[" + std::to_string(row) + "] = " + std::to_string(right) + ";");
        }
        std::string body = "parameter Real k = 20; Real x[" + std::to_string(n) + "]; equation ";
        for (const std::string &equation : equations) body += equation;
        CAPTURE(body);
        const Model model(in_model(body));
        for (unsigned i = 1; i <= n; i++)
            CHECK_THAT(model("x[" + std::to_string(i) + "]"), WithinAbs(i, 1e-12));
    }
}

TEST_CASE("each branch of an if-equation may determine its unknowns in another order") {
    const Model model(in_model("Real t, a, b, c, after = a + b + c; equation t = 2*time;"
                               "if t < 2 then a = 2; b = a^2; c = a*b;"
                               "elseif t < 4 then c = 3; b*c = 15; a = b*c;"
                               "else b = t; a + c = b^2; a - c = b; end if;"));
    CHECK(model("after", {{"time", 0}}) == 2 + 4 + 8);
    CHECK(model("after", {{"time", 1}}) == 15 + 5 + 3);
    CHECK(model("a", {{"time", 3}}) == 21);
    CHECK(model("c", {{"time", 3}}) == 15);
}

TEST_CASE("an assertion is checked only where it is reached, and keeps its text") {
    const Model model(
        in_model("function f input Real u; output Real y = u; algorithm if u > 9 then return; end if;"
                 "assert(u < 5, \"u is \" + String(u) + \"\\\"*/\"); end f;"
                 "Real y = if time < 7 or time > 8 then f(time) else 0;"));
    for (auto [time, holds] : {std::pair{4.0, 1}, {6, 0}, {7.5, 1}, {8.5, 0}, {10, 1}}) {
        CHECK(model("u is <u>\"*/", {{"time", time}}) == holds);
    }
}

TEST_CASE("an assertion of level warning cannot fail a run, and the user is told so") {
    const Model model(
        in_model("equation assert(time < 0, level = AssertionLevel.warning, message = \"late\");"));
    CHECK(model.system().assertions.count == 0);
    REQUIRE(context_warning_count(model.context) == 1);
    CHECK_THAT(context_warning(model.context, 0), Says("is not checked"));
}

TEST_CASE("a connection between different units draws one warning") {
    auto [connection, warnings] = GENERATE(table<std::string, int>({
        {"B b; equation connect(a.y, b.u);", 1},
        {"B b; equation b.u = a.y;", 1},
        {"B b(u = a.y);", 1},
        {"B b(u = a.y/1000);", 0},
        {"B b(u(each unit = \"mm\") = a.y);", 0},
        {"B b(u(each unit = \"\") = a.y);", 0},
    }));
    const Model model(in_model("block A output Real y[2](each unit = \"mm\") = {1, 2}; end A;"
                               "block B input Modelica.Units.SI.Length u[2]; end B; A a;\n" +
                               connection));
    REQUIRE(model.refusal.empty());
    REQUIRE(context_warning_count(model.context) == warnings);
    if (warnings)
        CHECK_THAT(context_warning(model.context, 0), Says("m.mo:2: ") && Says("'b.u[1]'") && Says(" mm"));
}

TEST_CASE("a Boolean or Integer signal is rounded where it arrives") {
    const Model model(in_model("input Boolean on; input Integer n; Real y = if on then n else -n;"));
    CHECK(model("y", {{"on", 0.01}, {"n", 2.99}}) == -3);
    CHECK(model("y", {{"on", 0.99}, {"n", 3.01}}) == 3);
}

TEST_CASE("the start value of a variable that is not a state is used, or draws a warning") {
    auto [declarations, start, warnings] = GENERATE(table<std::string, double, int>({
        {"Real x, y(start = 4) = x;", 4, 0},
        {"Modelica.Units.SI.Temperature x, y(start = 4) = x;", 4, 0},
        {"Real x(start = 1), y(start = 4) = x;", 1, 0},
        {"Real x, y(start = 4, fixed = true) = 2*x;", 2, 0},
        {"Real x, y(start = 4) = 2*x;", 0, 1},
        {"Real x; Modelica.Units.SI.Temperature y = x;", 288.15, 0},
        {"Real x(start = 1); Modelica.Units.SI.Temperature y = x;", 1, 0},
        {"model A Real x(start = 1), y = -x; end A; extends A(y(start = 4));", -4, 0},
        {"model A Real x(start = 1, fixed = true), y = x; end A; extends A(y(start = 4));", 1, 0},
        {"model A parameter Real p = 0; Real x(start = 1), y(start = p) = x; end A; extends A(p = 4);", 4, 0},
        {"block B input Real u(start = 4); end B; B b(u = x); Real x;", 4, 0},
        {"block B input Real u(start = 4); end B; B b(u = x); Real x(start = 1);", 1, 0},
        {"Real x(start = 4, fixed = true), y(start = -4, fixed = true) = -x;", 4, 0},
        {"Real x, y(start = 4, fixed = true) = x, z(start = 4, fixed = true) = y;", 4, 0},
    }));
    CAPTURE(declarations);
    const Model model(in_model(declarations + "equation der(x) = 1;"));
    CHECK(model("x.start") == start);
    CHECK(context_warning_count(model.context) == warnings);
}

TEST_CASE("two fixed start values of one variable must agree in each instance") {
    const Model model(in_model("parameter Real p = 1, q = 1; Real x(start = p, fixed = true),"
                               "y(start = q, fixed = true) = x; equation der(x) = 1;"));
    const char *agree = "'y' and 'x' are equal, but are fixed at different start values";
    CHECK(model(agree) == 1);
    CHECK(model(agree, {{"q", 2}}) == 0);
}

TEST_CASE("diamonds, modifiers of classes and powers of matrices have their Modelica meaning") {
    auto [body, value] = GENERATE(table<std::string, double>({
        {"model A parameter Real k = 1; Real y; equation y = k; end A; model B extends A(k = 2); end B;"
         "model C extends A(k = 2); Real z = k; end C; extends B; extends C;",
         2},
        {"model A parameter Real k = 3; end A; extends A; parameter Real k = 3; Real y = k;", 3},
        {"model A Real k = 1; end A; model B extends A; end B; model C extends A; extends B; end C;"
         "C c(k = 5); Real y = c.k;",
         5},
        {"block A block S Real n = 1, m = 1; end S; S s(m = 2); end A; A a(S(n = 3, m = 7)), b;"
         "Real y = 100*a.s.n + 10*a.s.m + b.s.n;",
         321},
        {"block A package P constant Real c = 1; end P; Real z = P.c; end A; A a(P(c = 4)); Real y = a.z;",
         4},
        {"block A type T = Real(start = 1); T x; equation der(x) = 0; end A; A a(T(start = 6)); Real y = "
         "a.x;",
         6},
        {"Real B[2, 2] = [1, 2; 3, 4]^2, y = B[1, 2];", 10},
        {"Real B[2, 2] = [1, 2; 3, 4]^0, y = 2*B[2, 2] + B[1, 2];", 2},
    }));
    CAPTURE(body);
    CHECK(Model(in_model(body))("y") == value);
}

TEST_CASE("the experiment is found wherever editors put it") {
    const std::string text = GENERATE(
        "model M Real x; equation annotation(experiment(StopTime = 5, Interval = 0.5)); x = 1; end M;",
        "model M annotation(Icon(), experiment(StartTime = -5, StopTime = 5, __Dymola_NumberOfIntervals = "
        "20)); end M;",
        "model A annotation(experiment(StopTime = 5, Interval = 1/2)); end A; model M extends A; end M;");
    const Experiment experiment = Model(text).system().experiment;
    CHECK(experiment.stop_time == 5);
    CHECK(experiment.step == 0.5);
}

TEST_CASE("a file that was saved with its libraries uses its own copy of them") {
    const Model model(
        "package Modelica package Math function asin input Real u; output Real y;"
        "external \"builtin\" y = asin(u); annotation(Icon()); end asin; end Math;"
        "package Constants final constant Real pi = 4*Math.asin(1.0); end Constants; end Modelica;" +
        in_model("Real y = Modelica.Constants.pi;"));
    CHECK(model("y") == 2 * M_PI);
}

TEST_CASE("a lone expression takes its names and functions from a vocabulary") {
    TestContext context;
    Graph *graph = nullptr;
    context.run([&] { graph = graph_create(context); });
    auto name = [](void *state, const char *text, Location) {
        const Values known{{"a.T[3]", 3}, {"a.M[1,2]", 12}, {"input.x.start", 5}};
        return expr_number(static_cast<Graph *>(state), known.at(text));
    };
    auto call = [](void *state, const char *function, const Expr *arguments, int count, Location) -> Expr {
        const bool ours = count == 1 && (function == std::string("final") || function == std::string("max"));
        return ours ? expr_add(static_cast<Graph *>(state), arguments[0], ONE) : NO_EXPR;
    };
    const Vocabulary vocabulary{name, call, graph};
    auto [text, expected] = GENERATE(table<const char *, std::string>({
        {"final(a.T[1 + 2]) + max(a.M[1, 2]) + max(input.x.start, 1)", "22.000000"},
        {"2*(a.T[3] > 1) + sum(a.T[i] for i in 3:3)", "5.000000"},
        {"Modelica.Constants.D2R*180", "3.141593"},
        {"1 +\n", "s.yaml:7: expected an expression, but the text ends"},
        {"der(a.T[3])", "s.yaml:7: 'der' can be used only in a model"},
        {"1 2", "s.yaml:7: expected an operator before '2'"},
        {"sine(1)", "s.yaml:7: unknown function 'sine'; did you mean 'sin'?"},
        {"{1, 2}", "s.yaml:7: expected a scalar here, but this is a vector of 2"},
    }));
    Expr expr = ZERO;
    const char *source = text;
    const std::string refusal = context.refusal([&] {
        expr = modelica_read_expression(graph, source, {"s.yaml", 7}, &vocabulary);
    });
    CHECK((refusal.empty() ? std::to_string(expr_node(graph, expr).value) : refusal) == expected);
}
