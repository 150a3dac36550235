// What is refused, and how much is not.
#include "modelica/model.hpp"

#include <algorithm>

namespace {

struct Refusal {
    std::string text; // of a model's body, in which '@' marks the line to blame
    const char *says;
};

void check_refused(const Refusal &refusal) {
    std::string text =
        "block Lag input Real u; output Real y; equation der(y) = u; end Lag;\nmodel M " + refusal.text;
    const size_t mark = text.find('@');
    REQUIRE(mark != std::string::npos);
    text[mark] = ' ';
    const auto line = 1 + std::count(text.data(), text.data() + mark, '\n');
    CAPTURE(refusal.text.substr(0, 300));
    CHECK_THAT(Model(text + "\nend M;").refusal,
               Says("m.mo:" + std::to_string(line) + ": ") && Says(refusal.says));
}

std::string repeat(const std::string &text, int count) {
    std::string all;
    for (int i = 0; i < count; i++) all += text;
    return all;
}

// `text` for each number from 1 to `count`, with '#' for the number and '$' for the next.
std::string numbered(const std::string &text, int count) {
    std::string all;
    for (int i = 1; i <= count; i++) {
        for (char c : text)
            all += c == '#' ? std::to_string(i) : c == '$' ? std::to_string(i + 1) : std::string(1, c);
    }
    return all;
}

} // namespace

TEST_CASE("a mistake in the text is refused with its line and cause") {
    const Refusal refusals[] = {
        {"@Real x\n\nReal y;", "expected ';' before 'Real'"},
        {"\n@Real end;", "expected a name before the keyword 'end'"},
        {"Real x;\n@x = 1;", "equations come after 'equation'"},
        {"Real x; equation\n@x := 1;", "an equation has '=', not ':='"},
        {"\n@Real x = 2*-1;", "a*(-b)"},
        {"\n@Real x = 2^3^2;", "(a^b)^c"},
        {"\n@Boolean x = 1 < 2 < 3;", "a < b and b < c"},
        {"\n@Boolean x = 1 != 2;", "'<>'"},
        {"\n@Real x = 1e999;", "1e999 is too large"},
        {"\n@Real x = 1,5;", "expected a name before '5'"},
        {"\n@Real \xce\xb1;", "unexpected character '\xce\xb1'"},
        {"Real x; equation\n@x' = 1;", "a derivative is der(x)"},
        {"\n@Real x \"open;\n\n", "this string is never closed"},
        {"\n@/* open\n\n", "this comment is never closed"},
        {"\n@annotation(Icon(graphics = {{\n", "a bracket is never closed"},
        {"block B\n@end C;", "expected the name 'B' before 'C'"},
    };
    for (const Refusal &refusal : refusals) check_refused(refusal);
}

TEST_CASE("a mistake in names, types or modifiers is refused with its line and cause") {
    const Refusal refusals[] = {
        {"Real speed = 1;\n@Real y = sped;", "unknown name 'sped'; did you mean 'speed'?"},
        {"parameter Boolean b = true;\n@Real y = if b then 1 else typo;", "unknown name 'typo'"},
        {"\n@Real y = pi;", "import Modelica.Constants.pi"},
        {"\n@Lagg a;", "unknown class 'Lagg'; did you mean 'Lag'?"},
        {"\n@Other.Thing a;", "must be in the one file"},
        {"Lag a(u = 1);\n@Real z = a.yy;", "unknown name 'a.yy'; did you mean 'y'?"},
        {"Lag a(u = 1);\n@Real z = a;", "'a' is a component"},
        {"\n@Real y = sine(1);", "unknown function 'sine'"},
        {"\n@Real y = sin(1, 2);", "'sin' cannot take 2 arguments"},
        {"parameter Real k = 1; block B\n@Real y = k; end B; B b;", "only constants"},
        {"constant Real k = 1; encapsulated block B\n@Real y = k; end B; B b;", "unknown name 'k'"},
        {"block A\n@Real y = k; end A; block B extends A; Real k = 1; end B; B b;", "unknown name 'k'"},
        {"Real x = 1;\n@Real x = 2;", "'x' is declared twice: here and on line 2"},
        {"\n@Lag a(uu = 1);", "'Lag' has no 'uu' to modify; did you mean 'u'?"},
        {"Real z = 1;\n@extends Lag(z = 2);", "'Lag' has no 'z'"},
        {"\n@Real x(strat = 1) = 1;", "did you mean 'start'?"},
        {"\n@Lag a(u = 1, y.start = 1, y(start = 2));", "'start' is given two values"},
        {"block B final parameter Real k = 1; end B;\n@B b(k = 2);", "'k' cannot be modified: it is final"},
        {"type T = Real(final start = 1);\n@T x(start = 2) = 1;", "'start' cannot be modified"},
        {"\n@Lag a[2](u = 1);", "'each'"},
        {"\n@Real x[2](each start = {1, 2});", "expected a scalar here"},
        {"block B Real x[2]; end B;\n@B b[2](x(start = {1, 2}));", "expected a vector of 2 here"},
        {"Real x = 1;\n@Real y = x.start;", "'x' has no 'start' inside it"},
        {"Real x = 1;\n@Real y = x[1];", "too many subscripts: 'x' is a scalar"},
        {"\n@Real x[2] = [1, 2; 3, 4]*{1, 2, 3};", "cannot multiply a 2 by 2 matrix by a vector of 3"},
        {"\n@Real x[:];", "a size of ':' needs an array value"},
        {"\n@Real x = max(1:0);", "'max' of an empty array"},
        {"\n@constant Real c;", "the constant 'c' has no value"},
        {"Real x; equation\n@der(der(x)) = -x;", "declare v, with v = der(x)"},
        {"Lag a; equation\n@connect(a.u, 1);", "'connect' joins two variables"},
        {"package A constant Real c = 1; end A; package B = A(c = 2); import M.A.*; import M.B.*;\n@Real y = "
         "c;",
         "'c' is in two of the packages"},
        {"function f input Real gain; output Real y = gain; end f;\n@Real y = f(gian = 1);",
         "did you mean 'gain'?"},
        {"function f input Real u; output Real y = u; end f;\n@Real y = f(1, 2);", "too many arguments"},
        {"Real a, b; equation\n@(a, b) = sin(1);", "a function with 2 outputs"},
        {"partial block B end B;\n@B b;", "'B' is partial"},
        {"\n@parameter Integer n = 4/2;", "expected an Integer here, but this is a Real"},
        {"\n@Real x = if 1 then 2 else 3;", "expected a Boolean"},
        {"\n@Real x = 1 + true;", "this is a Boolean"},
        {"\n@Real x[2] = {1, 2, 3};", "expected a vector of 2 here, but this is a vector of 3"},
        {"Real x[2]; equation\n@der(x) = 1;",
         "the left side is a vector of 2, but the right side is a scalar"},
        {"\n@Real x[2] = {1, 2} + 1;", "'.+' works element by element"},
        {"Real x[2] = {1, 2};\n@Real y = x[3];", "the index 3 is outside 'x', which runs from 1 to 2"},
        {"Real x[2] = {1, 2};\n@Real y = sum(x[1:integer(time)]);", "must be known before the run"},
        {"\n@Real x[2, 3] = ones(2, 3)^2;", "needs a square one"},
        {"block A Real k = 1; end A; block B extends A; end B; extends B;\n@extends A(k = 2);",
         "'k' is inherited twice, and the two are not modified alike"},
        {"block A\n@Integer k = 1; end A; extends A; Real k = 1;", "which 'extends' brings together"},
        {"Real x = 1; equation\n@reinit(x, 0);", "inside a when-clause"},
        {"Real x = 1; equation when time > 1 then\n@reinit(x, 0); end when;", "nothing gives der(x)"},
        {"Real x; equation when time > 1 then\n@2*x = 1; end when;", "a variable alone on its left"},
        {"Real x; equation when time > 1 then\n@when time > 2 then x = 1; end when; end when;",
         "another 'when'"},
        {"Real x = time;\n@Real y = pre(2*x);", "'pre' needs a variable"},
        {"Real x = time;\n@Boolean b = sample(0, x);", "cannot depend on the variable 'x'"},
        {"parameter Real p = 1; algorithm\n@p := 2;", "'p' is not a variable"},
        {"\n@parameter Integer n;\nReal x[n];", "'n' has no value, and line 4 needs one"},
        {"\n@parameter Real a = b;\nparameter Real b = c, c = 2*a;", "depends on itself: a -> b -> c -> a"},
        {"\n@Real x[size(x, 1)];", "the size of 'x' depends on itself"},
        {"Real x = 1;\n@parameter Real p = x;", "the parameter 'p' cannot depend on the variable 'x'"},
        {"\n@Real x(start = time); equation der(x) = 1;", "the start value of 'x' cannot depend on time"},
        {"parameter Real p = 1;\n@constant Real c = p;", "cannot depend on the parameter 'p'"},
        {"function f input Real u; output Real y = u; end f;\n@Real y = f();", "no value for the input 'u'"},
        {"function f input Real u; output Real y = u; end f;\n@Real y = f(1, u = 2);", "'u' is given twice"},
        {"function f\n@output Real y; end f;\nReal y = f();", "the output 'y' is never assigned"},
        {"function f output Real y; algorithm\n@y := y + 1; end f; Real y = f();", "before it has a value"},
        {"function f input Real u; output Real y; algorithm\n@u := 1; end f; Real y = f(1);",
         "only to its outputs"},
    };
    for (const Refusal &refusal : refusals) check_refused(refusal);
}

TEST_CASE("equations that cannot be solved are refused with the variables concerned") {
    const Refusal refusals[] = {
        {"Real x = 1;\n@Real y;", "'M' has too few equations: nothing determines 'y'"},
        {"@\nextends Modelica.Blocks.Interfaces.SO;", "nothing determines 'y'"},
        {"@Real x, y; equation\nx + y = 1;", "one more is needed for 'y' and 'x'"},
        {"Real x; equation\nx = 1;\n@x = 2;", "too many equations for 'x': this one, and the one on line 3"},
        {"Real x, y; equation\nx = 1;\n@x = 2;", "and nothing determines 'y'"},
        {"Real x; equation der(x) = 1;\n@x = 2;", "this one has no unknown, only 'x'"},
        {"Lag a(u = 1), b(u = 1), c; equation\nconnect(a.y, c.u);\n@connect(b.y, c.u);",
         "the input 'c.u' is driven twice: here and on line 3"},
        {"Lag a(u = 1); equation\n@a.u = 2;", "the input 'a.u' is driven twice: here and on line 2"},
        {"Lag a(u = 1), b(u = 1); equation\n@connect(a.y, b.y);", "only 'a.y' and 'b.y'"},
        {"block B block C\n@input Real u; end C; C c; end B; B b;",
         "nothing is connected to the input 'b.c.u'"},
        {"Real x, y; equation\n@x + y = 1;\n2*x + 2*y = 3;", "not independent"},
        {"Real x; equation\n@(x + 1) - x = 2;", "'x' cannot be determined: it cancels"},
        {"Real x; equation\n@if time > 1 then x = 1; end if;", "one has 1, another 0"},
        {"Real x(fixed = true); initial equation\n@x = 1; equation der(x) = 1;", "no state left to set"},
        {"Real x; initial equation x = 1;\n@x = 2; equation der(x) = 1;",
         "too many initial conditions for 'x'"},
        {"Real x(start = 1, fixed = true);\n@Real y(start = 1, fixed = true) = -x; equation der(x) = 1;",
         "'y' and 'x' are equal, but are fixed at different start values"},
        {"Integer n; equation\n@n = 1 + n*n;", "does it need a pre()?"},
    };
    for (const Refusal &refusal : refusals) check_refused(refusal);
}

TEST_CASE("Modelica beyond the subset is refused by name, with the advice to export an FMU") {
    const Refusal refusals[] = {
        {"connector Pin Real v;\n@flow Real i; end Pin; Pin p;", "a 'flow' variable"},
        {"\n@connector Bus Real v; end Bus; Bus b;", "a connector with variables inside it"},
        {"record R parameter Real k = 1; end R; R a;\n@R b = a;", "a value for a whole record"},
        {"input Real u; Real x, v; equation der(x) = v;\n@x = u;", "needs the derivative of the input 'u'"},
        {"Real x; equation if time < 1 then\n@x = 0; else der(x) = 1; end if;",
         "'der(x)' in only some branches"},
        {"input Real u;\n@Real y = der(u);", "the derivative of 'u', which is an input"},
        {"\n@Modelica.Mechanics.Rotational.Components.Inertia j;",
         "'Modelica.Mechanics.Rotational.Components.Inertia'"},
        {"\n@Lag a(u = 1) if false;", "a conditional component"},
        {"\n@outer Lag a;", "'outer'"},
        {"block A block B Real k = 1; end B; extends B; end A;\n@A a(B(k = 2));", "a modifier of a class"},
        {"Lag a[1]; algorithm\n@a[1].u := 1;", "an assignment inside an array of components"},
        {"\n@Lag a(redeclare Real u);", "'redeclare'"},
        {"\n@Real x[2, 2, 2];", "more than two dimensions"},
        {"function f output Real y;\n@external \"C\" y = g(); end f; Real y = f();", "'external'"},
    };
    for (const Refusal &refusal : refusals) {
        check_refused(refusal);
        check_refused({refusal.text, "export the model as an FMU"});
    }
}

TEST_CASE("a refusal lists every construct that is outside the subset, and nothing that follows from them") {
    const std::string refusal = Model("model M\n"
                                      "  connector Pin flow Real i; end Pin;\n"
                                      "  extends Modelica.Electrical.Analog.Interfaces.OnePort;\n"
                                      "  Pin p, n;\n"
                                      "  outer parameter Real g;\n"
                                      "  Real q if false;\n"
                                      "  parameter Boolean never = false;\n"
                                      "  input Real u; Real a, b = der(u), cube[2, 2, 2];\n"
                                      "equation\n"
                                      "  p.i + n.i = cube[1, 1, 1];\n"
                                      "  a = inStream(b) + cardinality(p) + (if never then hold(b) else 0);\n"
                                      "end M;")
                                    .refusal;
    CHECK_THAT(refusal,
               Says("m.mo:3: the library's 'Modelica.Electrical.Analog.Interfaces.OnePort' is outside"));
    CHECK_THAT(refusal, Says("install omc"));
    CHECK(refusal.substr(refusal.find('\n'), refusal.rfind('\n') - refusal.find('\n')) ==
          "\n  line 2: a 'flow' variable"
          "\n  line 2: a connector with variables inside it"
          "\n  line 5: 'outer'"
          "\n  line 6: a conditional component"
          "\n  line 8: an array of more than two dimensions"
          "\n  line 11: 'inStream'"
          "\n  line 11: 'cardinality'"
          "\n  line 8: the derivative of 'u', which is an input");
    CHECK_THAT(Model("model M " + numbered("outer Real x#;\n", 150) + "end M;").refusal, Says("more"));
}

TEST_CASE("a model beyond a limit is refused with that limit") {
    const Refusal refusals[] = {
        {"@Real " + repeat("x", 256) + ";", "limit of 255 bytes"},
        {"@Real x = " + repeat("(", 100000), "limit of 200"},
        {"@" + repeat("model A ", 100000), "limit of 200"},
        {"@Real x" + repeat("(a", 100000), "limit of 200"},
        {"@equation " + repeat("if true then ", 100000), "limit of 200"},
        {"@import " + repeat("a.", 100) + "{" + repeat("b,", 100000) + "b};", "limit of 2000000 tokens"},
        {"@M again;", "limit of 1000"},
        {"@extends M;", "limit of 1000"},
        {"@type T = T; T x;", "limit of 1000"},
        {"@function f input Real u; output Real y = f(u); end f; Real y = f(time);", "limit of 1000"},
        {"@Real y = sum(sin(cos(tan(exp(i*time + j)))) for i in 1:1000, j in 1:1000);",
         "limit of 2000000 operations"},
        {"@Real x[250001];", "limit of 250000 elements"},
        {"@Real x[1000, 1000];", "limit of 250000 elements"},
        {"@Real x = sum(1:1e18);", "limit of 250000 elements"},
        {"@Real x[250000], y[250000], z;", "limit of 500000 variables"},
        {"@equation for i in 1:100000, j in 1:100000 loop end for;", "limit of 30000000 steps"},
        {"@Real x[1001]; equation x - cat(1, x[2:end], {2*x[1]}) = ones(1001);", "the limit is 1000"},
    };
    for (const Refusal &refusal : refusals) check_refused(refusal);
}

TEST_CASE("length costs no stack") {
    const int n = 20000;
    const std::string last = std::to_string(n + 1);
    const std::string bodies[] = {
        "Real x1 = 0" + repeat(" + time", n) + ";",
        "Real x1 = " + numbered("if time > # then 0 else ", n) + std::to_string(n) + ";",
        numbered("Real x# = x$ + time;", n) + "Real x" + last + " = 0;",
        numbered("parameter Real x# = x$ + 1;", n) + "parameter Real x" + last + " = 0;",
        numbered("constant Integer x# = x$ + 1;", n) + "constant Integer x" + last +
            " = 0; Real y[x1] = 1:x1;",
        "Real y[" + std::to_string(n) + "] = {size(y, 1) for i in 1:size(y, 1)}, x1 = y[end];",
        // The first guess at a matching is wrong all along this chain.
        numbered("Real x#;", n + 1) + "equation " + numbered("x$ = x# - 1;", n) + "x" + last + " = 0;",
    };
    for (const std::string &body : bodies) {
        CAPTURE(body.substr(0, 100));
        CHECK(Model("model M " + body + " end M;")("x1", {{"time", 1}}) == n);
    }
}
