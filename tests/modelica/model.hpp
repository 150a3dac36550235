// A model that has been read, and its expressions evaluated directly.
#pragma once

#include "support/support.hpp"

extern "C" {
#include "expr/walk.h"
#include "modelica/modelica.h"
}

using Values = std::map<std::string, double>;

class Model {
  public:
    explicit Model(const std::string &text, const Values &overrides = {}, const char *class_name = nullptr) {
        std::vector<Override> list;
        for (const auto &[name, value] : overrides) list.push_back({name.c_str(), value, {"--set", 0}});
        ModelSource source{"m.mo", text.c_str(), class_name, {}, list.data(), static_cast<int>(list.size())};
        refusal = context.refusal([&] { read = modelica_read(context, &source); });
    }

    const System &system() const {
        if (!read) FAIL(refusal);
        return *read;
    }

    const Parameter *parameter(const std::string &name) const {
        for (int i = 0; i < system().parameters.count; i++) {
            if (name == system().parameters.items[i].label.name) return &system().parameters.items[i];
        }
        return nullptr;
    }

    // The value of a parameter, a variable or "der(state)", with the inputs fed by their sources. `given` may
    // hold the time, parameters, states and inputs; the rest have their start values.
    double operator()(const std::string &name, const Values &given = {}) const {
        Point point{system(), given, {}};
        for (int i = 0; i < system().parameters.count; i++) {
            const Parameter &each = system().parameters.items[i];
            point.parameters.push_back(point.given_or(each.label.name, each.binding));
            if (name == each.label.name) return point.parameters.back();
        }
        for (int i = 0; i < system().states.count; i++) {
            const State &state = system().states.items[i];
            if (name == "der(" + point.name_of(state.variable) + ")") return point.evaluate(state.derivative);
        }
        for (int i = 0; i < system().variables.count; i++) {
            if (name == point.name_of(i)) return point.evaluate(system().variables.items[i].value);
        }
        for (int i = 0; i < system().assertions.count; i++) {
            const Assertion &assertion = system().assertions.items[i];
            if (name == assertion.message) return point.evaluate(assertion.condition);
        }
        FAIL("the model has no " << name);
        return NAN;
    }

    TestContext context;
    std::string refusal;

  private:
    struct Point {
        const System &system;
        const Values &given;
        std::vector<double> parameters;

        std::string name_of(int variable) const { return system.variables.items[variable].label.name; }

        double evaluate(Expr expr) {
            auto call = [](void *point, Node node) { return static_cast<Point *>(point)->leaf(node); };
            return expr == NO_EXPR ? NAN : expr_evaluate(system.graph, expr, call, this);
        }

        double given_or(const std::string &name, Expr otherwise) {
            return given.count(name) ? given.at(name) : evaluate(otherwise);
        }

        double leaf(Node node) {
            const int i = node.index;
            switch (node.op) {
            case OP_TIME: return given_or("time", ZERO);
            case OP_PARAMETER: return parameters.at(i);
            case OP_SITE: return 0;
            case OP_INPUT:
                return given_or(name_of(system.inputs.items[i].variable), system.inputs.items[i].source);
            case OP_OUTPUT: return evaluate(system.variables.items[system.outputs.items[i].variable].value);
            case OP_STATE: {
                const auto found = given.find(name_of(system.states.items[i].variable));
                return found != given.end() ? found->second : parameters.at(system.states.items[i].start);
            }
            default: FAIL("a leaf was left in the system"); return NAN;
            }
        }
    };

    System *read = nullptr;
};
