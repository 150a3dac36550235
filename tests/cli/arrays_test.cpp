// salvo/arrays.h. tests/python tries it further.
#include "support/run.hpp"

#include <salvo/arrays.h>

TEST_CASE("an evaluator takes rows and a signal from memory, and gives blocks", "[device][engines]") {
    const Folder folder;
    const std::string model = folder.write("lag.mo", R"(model Lag
  parameter Real k = 1;
  input Real u;
  output Real x(start = 0, fixed = true);
equation
  der(x) = k*(u - x);
end Lag;)");
    const std::string text =
        "model: " + model +
        "\nstep: 0.5\nsignals: {u: {file: ramp}}\nmetrics: {last: final(x)}\nrecord: {variables: x}\n";
    const char *const columns[] = {"time", "u", nullptr}, *const names[] = {"k", nullptr};
    const double ramp[] = {0, 0, 1, 1}, rates[] = {1, 2};
    const salvo_table table = {"ramp", columns, 2, ramp};
    const salvo_source source = {
        sizeof source, "study.yaml", text.c_str(), nullptr, nullptr, 0, &table, 1, 1};
    const salvo_options options = test_options();
    salvo_study *study = nullptr;
    salvo_evaluator *evaluator = nullptr;
    REQUIRE(salvo_study_read(&source, &study, nullptr) == SALVO_OK);
    REQUIRE(salvo_evaluator_open(study, names, &options, &evaluator, nullptr) == SALVO_OK);
    salvo_field field;
    REQUIRE(salvo_evaluator_field(evaluator, SALVO_COLUMNS, 4, &field));
    CHECK(std::string(field.name) == "last");
    REQUIRE(!salvo_evaluator_field(evaluator, SALVO_COLUMNS, 5, &field));
    REQUIRE(salvo_evaluator_point_count(evaluator) == 3);

    enum { LAST = 4, MIDDLE_TIME = 6, MIDDLE_X = 9, LINES = 11 };
    double values[LINES][2], slopes[LINES][2];
    CHECK(salvo_evaluate(evaluator, 2, rates, *values, nullptr) == SALVO_OK);
    CHECK(salvo_evaluate_jacobian(evaluator, 2, rates, nullptr, *slopes, nullptr) == SALVO_OK);
    for (int row = 0; row < 2; row++) {
        const double k = rates[row];
        CHECK(values[MIDDLE_TIME][row] == 0.5);
        CHECK_THAT(values[MIDDLE_X][row], WithinAbs(0.5 + std::expm1(-0.5 * k) / k, 1e-8));
        CHECK_THAT(values[LAST][row], WithinAbs(1 + std::expm1(-k) / k, 1e-8));
        CHECK_THAT(slopes[LAST][row], WithinAbs((1 - (1 + k) * std::exp(-k)) / (k * k), 1e-6));
    }
    salvo_evaluator_close(evaluator);
    salvo_study_close(study);
}
