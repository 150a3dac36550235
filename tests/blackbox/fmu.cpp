#include "blackbox/fmu.hpp"

#include <algorithm>
#include <sstream>
#include <zip.h>

namespace {

struct Variable {
    std::string name;
    int reference;
    std::string start{}, type = "Float64", more{};
};

enum { DERIVATIVE = 2, INPUT = 4, OUTPUT = 8, PARAMETER = 12, MISHAP = 30, SIZE = 31 };

const std::map<std::string, std::vector<Variable>> models = {
    {"left",
     {{"p", 0, "-1"},
      {"q", 1, "0"},
      {"f", 4, "0", "Float64", "unit='N'"},
      {"x", 8, "", "Float64", "unit='m'"},
      {"v", 9},
      {"m", 12, "5", "Float64", "unit='kg'"},
      {"c", 13, "1e4"},
      {"d", 14, "10"}}},
    {"right",
     {{"x", 0, "-3"},
      {"v", 1, "0"},
      {"xl", 4, "0"},
      {"vl", 5, "0"},
      {"f", 8},
      {"m", 12, "80"},
      {"c", 13, "1e5"},
      {"d", 14, "40"},
      {"cc", 15, "1e4"},
      {"dc", 16, "10"}}},
    {"species", {{"x", 0, "1"}, {"p", 4, "0"}, {"n", 8}, {"a", 12, "0"}, {"b", 13, "0"}}},
    {"ball",
     {{"x", 0, "1"},
      {"v", 1, "0"},
      {"h", 8},
      {"bounces", 9, "", "Int32"},
      {"g", 12, "10"},
      {"e", 13, "0.5"}}},
    {"gain", {{"u", 4, "0"}, {"y", 8}, {"k", 12, "1"}, {"b", 13, "0"}, {"cube", 14, "0"}, {"wave", 15, "0"}}},
    {"tank", {{"x", 0, "0"}, {"rate", 4, "0", "Int32"}, {"flood", 5, "false", "Boolean"}, {"level", 8}}},
    {"switch", {{"y", 8}, {"at", 12, "0.5"}}},
    {"meter", {{"x", 0, "1"}, {"widest", 8}, {"noticed", 9}, {"k", 12, "20"}}},
    {"counter", {{"count", 9, "", "Int32"}, {"period", 12, "0.25"}, {"limit", 13, "1000", "Int32"}}},
    {"decay", {{"x", 0, "1"}, {"u", 4, "0"}, {"y", 8}, {"k", 12, "1"}, {"n", SIZE, "2", "UInt64"}}},
    {"types",
     {{"sum", 8},
      {"real", 12, "0"},
      {"integer", 13, "0", "Int32"},
      {"truth", 14, "false", "Boolean"},
      {"text", 15, " ", "String"},
      {"gear", 16, "0", "Enumeration", "declaredType='Gear'"}}}};
const Strings fmi3_types = {"Float32", "Int8",  "UInt8",  "Int16", "UInt16",
                            "UInt32",  "Int64", "UInt64", "Binary"};

class Describer {
  public:
    explicit Describer(const std::string &spec)
        : spec(spec), variables(models.at(spec.substr(0, spec.find(' ')))) {
        for (size_t i = 0; has("types") && !old && i < fmi3_types.size(); i++)
            variables.push_back({fmi3_types[i], 17 + static_cast<int>(i), "00", fmi3_types[i]});
        variables.push_back({"mishap", MISHAP, "0"});
        for (int i = 0; variables[i].reference < DERIVATIVE && !has("hidden"); i++)
            variables.push_back({"der(" + variables[i].name + ")", DERIVATIVE + i, "", "Float64",
                                 "derivative='" + std::to_string(i + old) + "'"});
        if (crosses && !old) variables.push_back({"z", 11});
    }

    std::string text() {
        xml << "<?xml version='1.0' encoding='UTF-8'?>\n<fmiModelDescription modelName='test' "
            << (old ? "fmiVersion='2.0' guid='" : "fmiVersion='3.0' instantiationToken='") << spec
            << "' numberOfEventIndicators='" << crosses << "'>\n";
        if (has(" me")) xml << "<ModelExchange " << flags() << "/>\n";
        if (has(" cs")) {
            xml << "<CoSimulation " << flags() << " canHandleVariableCommunicationStepSize='" << !has("fixed")
                << "' " << (old ? "canInterpolateInputs='" : "providesIntermediateUpdate='")
                << (has("order") || has("interpolates")) << "'/>\n";
        }
        const std::string items = "<Item name='neutral' value='0'/><Item name='first gear' value='7000'/>";
        xml << "<UnitDefinitions><Unit name='kg'><BaseUnit kg='1'/></Unit><Unit name='m'><BaseUnit "
               "m='1'/></Unit><Unit name='min'><BaseUnit s='1' "
               "factor='60'/></Unit></UnitDefinitions>\n<TypeDefinitions>"
            << (old ? "<SimpleType name='Gear'><Enumeration>" + items + "</Enumeration></SimpleType>"
                    : "<EnumerationType name='Gear'>" + items + "</EnumerationType>")
            << "</TypeDefinitions>\n<ModelVariables>\n";
        for (const Variable &variable : variables) declare(variable);
        const std::string time = "name='t' valueReference='99' causality='independent'";
        if (has("slow"))
            xml << (old ? "<ScalarVariable " + time + "><Real unit='min'/></ScalarVariable>"
                        : "<Float64 " + time + " unit='min'/>");
        xml << "</ModelVariables>\n<ModelStructure>" << (old ? "<Derivatives>" : "");
        for (size_t i = 0; i < variables.size(); i++) {
            if (variables[i].reference / 2 != DERIVATIVE / 2) continue;
            xml << (old ? "<Unknown index='" : "<ContinuousStateDerivative valueReference='")
                << (old ? i + 1 : variables[i].reference) << "'/>";
        }
        xml << (old       ? "</Derivatives>"
                : crosses ? "<EventIndicator valueReference='11'/>"
                          : "")
            << "</ModelStructure>\n</fmiModelDescription>\n";
        return xml.str();
    }

    bool has(const std::string &word) const { return spec.find(word) != std::string::npos; }

  private:
    std::string flags() const {
        std::ostringstream text;
        text << std::boolalpha << "modelIdentifier='test' canBeInstantiatedOnlyOncePerProcess='"
             << has("once") << "' providesDirectionalDerivative" << (old ? "='" : "s='") << !has("plain")
             << "' canGetAndSetFMU" << (old ? "state='" : "State='") << has("saves") << "'";
        return text.str();
    }

    void declare(const Variable &variable) {
        const int reference = variable.reference;
        const char *causality = reference == SIZE                      ? "structuralParameter"
                                : reference >= PARAMETER               ? "parameter"
                                : reference < INPUT || reference == 11 ? "local"
                                : reference >= OUTPUT                  ? "output"
                                                                       : "input";
        const std::string common = "name='" + variable.name + "' valueReference='" +
                                   std::to_string(reference) + "' causality='" + causality + "' ";
        const std::string typed =
            (variable.start.empty() ? "" : "start='" + variable.start + "' ") + variable.more;
        if (old) {
            const std::string type = variable.type == "Float64" ? "Real"
                                     : variable.type == "Int32" ? "Integer"
                                                                : variable.type;
            xml << "<ScalarVariable " << common << "><" << type << " " << typed << "/></ScalarVariable>\n";
        } else {
            xml << "<" << variable.type << " " << common << typed << " intermediateUpdate='true'>"
                << (has("decay") && reference < MISHAP ? "<Dimension valueReference='31'/>" : "") << "</"
                << variable.type << ">\n";
        }
    }

    std::string spec;
    std::vector<Variable> variables;
    bool old = has("fmi2"), crosses = has("ball") || has("switch") || has("wary");
    std::ostringstream xml;
};

} // namespace

std::string zip_of(const Files &files) {
    const Folder folder;
    zip_t *zip = zip_open(folder.path("a.zip").c_str(), ZIP_CREATE, nullptr);
    for (const auto &[name, content] : files) {
        const zip_int64_t index =
            zip_file_add(zip, name.c_str(), zip_source_buffer(zip, content.data(), content.size(), 0), 0);
        REQUIRE(index >= 0);
        zip_set_file_compression(zip, index, ZIP_CM_DEFLATE, 1);
    }
    REQUIRE(zip_close(zip) == 0);
    return read_file(folder.path("a.zip"));
}

Files fmu_files(const std::string &spec) {
    Describer describer(spec);
    return {
        {"modelDescription.xml", describer.text()},
        {describer.has("fmi2") ? "binaries/linux64/test.so" : "binaries/" SALVO_PROCESSOR "-linux/test.so",
         read_file(SALVO_BINARY_DIR "/libtest_fmu.so")},
        {"resources/number.txt", "0.125"}};
}

std::string replaced(std::string text, const std::string &from, const std::string &to) {
    REQUIRE_THAT(text, Says(from));
    return text.replace(text.find(from), from.size(), to);
}

std::string fmu_of(const std::string &spec, const Files &edits) {
    Files files = fmu_files(spec);
    for (const auto &[from, to] : edits)
        files["modelDescription.xml"] = replaced(files["modelDescription.xml"], from, to);
    return zip_of(files);
}

std::string subsystem(const Folder &folder, const std::string &name, const std::string &spec,
                      const Files &edits) {
    return "  " + name + ": " + folder.write(name + ".fmu", fmu_of(spec, edits)) + "\n";
}

std::string two_masses(const Folder &folder, const std::string &left, const std::string &right) {
    const auto line = [&](const std::string &name, const std::string &model, const std::string &spec) {
        return spec == "equations"
                   ? "  " + name + ": {file: '" + source_path("studies/two_masses/two_masses.mo") +
                         "', class: TwoMasses." + model + "}\n"
                   : subsystem(folder, name, name + " " + spec);
    };
    return "subsystems:\n" + line("left", "Left", left) + line("right", "Right", right) +
           "connections: {left.f: right.f, right.vl: left.v, right.xl: left.x}\nstop_time: 2\n";
}

double error_against(const std::string &example, const Results &results, const std::string &variable,
                     int64_t row) {
    const Numbers times = results.trajectory("time", row), values = results.trajectory(variable, row);
    std::ostringstream study;
    study << "model: studies/" << example << "/" << example
          << ".mo\nmethod: monolithic\nsolver: {rtol: 1e-13, atol: 1e-15}\nstep: " << times[1]
          << "\nstop_time: " << times.back();
    const Numbers truth = run_study(study.str()).trajectory(variable);
    REQUIRE(truth.size() == values.size());
    double sum = 0;
    for (size_t i = 0; i < truth.size(); i++) sum += (values[i] - truth[i]) * (values[i] - truth[i]);
    const auto [low, high] = std::minmax_element(truth.begin(), truth.end());
    return std::sqrt(sum / static_cast<double>(truth.size())) / (*high - *low);
}
