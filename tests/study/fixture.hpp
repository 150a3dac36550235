// A study of a small model, read but not run.
#pragma once

#include "support/run.hpp"

extern "C" {
#include "study/study.h"
}

inline const char model[] = R"(model M
  parameter Real a = 1, b = 2, step = 0;
  parameter Real sum = a + 10*b;
  parameter Real power = sum^b;
  parameter Integer n = 2, k = 1;
  parameter Boolean on = true;
  constant Real c = 3;
  Real x[n](each start = sum, each fixed = true);
  output Real y;
equation
  der(x) = -a*x;
  y = k*x[1];
  annotation(experiment(StopTime = 2, Interval = 0.1));
end M;
model Open
  input Real u(unit = "m/s");
  output Real y = u;
end Open;
)";

// A study of the model above, beside a file data.csv.
class Fixture {
  public:
    explicit Fixture(const std::string &text, const std::string &csv = "",
                     std::vector<const char *> overrides = {}) {
        folder.write("m.mo", model);
        folder.write("data.csv", csv);
        std::string path = folder.write(
            "s.yaml", (text.find("class:") == 0 ? "model: m.mo\n" : "model: m.mo\nclass: M\n") + text);
        overrides.push_back(nullptr);
        StudySource source{sizeof source, path.c_str(), nullptr, overrides.data()};
        refusal = context.refusal([&] { study = study_read(context, &source); });
    }

    // Of a setting, by its number, in every instance.
    Numbers values(int input) const {
        if (!study) throw std::runtime_error(refusal);
        Operand operand = study->inputs[input];
        Numbers lanes(study->count * study_lane_count(study)), fixed(study->count, operand.value);
        if (operand.lane == FIXED) return fixed;
        // In uneven pieces, since values may not depend on the piece.
        for (int64_t first = 0, size = 1; first < study->count; first += size, size = 2 * size + 1) {
            study_fill(study, first, std::min(size, study->count - first), lanes.data() + first,
                       study->count);
        }
        return {lanes.begin() + operand.lane * study->count,
                lanes.begin() + (operand.lane + 1) * study->count};
    }

    Numbers values(const std::string &parameter) const {
        for (int i = 0; study && i < study->system->parameters.count; i++) {
            if (parameter == study->system->parameters.items[i].label.name) return values(SETTING_COUNT + i);
        }
        throw std::runtime_error("no " + parameter + ": " + refusal);
    }

    std::string warnings() const {
        std::string all;
        for (int i = 0; i < context_warning_count(context); i++)
            all.append(context_warning(context, i)).append("\n");
        return all;
    }

    // The first signal's times, and then its values.
    Numbers signal() const {
        if (!study) throw std::runtime_error(refusal);
        const Table &table = study->system->tables.items[0];
        Numbers both(table.times, table.times + table.count);
        both.insert(both.end(), table.values, table.values + table.count);
        return both;
    }

    Folder folder;
    TestContext context;
    Study *study = nullptr;
    std::string refusal;
};
