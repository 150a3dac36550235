#include "blackbox/fmu.hpp"

#include <sstream>

namespace {

std::string description(const std::string &system, const std::string &version = "1.0") {
    return "<?xml version='1.0'?>\n<ssd:SystemStructureDescription xmlns:ssd='urn:a' xmlns:ssc='urn:b' "
           "name='rig' version='" +
           version + "'>\n<ssd:System name='root'>\n" + system + R"(</ssd:System>
<ssd:Units>
  <ssc:Unit name='K'><ssc:BaseUnit K='1'/></ssc:Unit> <ssc:Unit name='degF'><ssc:BaseUnit K='1' factor='0.5555555555555556' offset='255.3722222222222'/></ssc:Unit>
  <ssc:Unit name='mm'><ssc:BaseUnit m='1' factor='1e-3'/></ssc:Unit> <ssc:Unit name='t'><ssc:BaseUnit kg='1' factor='1e3'/></ssc:Unit>
</ssd:Units>
<ssd:DefaultExperiment startTime='0' stopTime='2'/>
</ssd:SystemStructureDescription>)";
}

// Each is "name kind" or "name kind unit".
std::string connectors(const Strings &list) {
    std::ostringstream xml;
    for (const std::string &item : list) {
        std::string name, kind, unit;
        std::istringstream(item) >> name >> kind >> unit;
        xml << "<ssd:Connector name='" << name << "' kind='" << kind << "'><ssc:Real unit='" << unit
            << "'/></ssd:Connector>";
    }
    return "<ssd:Connectors>" + xml.str() + "</ssd:Connectors>\n";
}

std::string component(const std::string &name, const std::string &source, const std::string &inside,
                      const std::string &more = "") {
    return "<ssd:Component name='" + name + "' source='" + source + "' " + more + ">" + inside +
           "</ssd:Component>\n";
}

std::string connection(const std::string &start, const std::string &end, const std::string &inside = "",
                       const std::string &more = "") {
    const auto side = [](const std::string &word, const std::string &name) {
        const size_t dot = name.find('.');
        return (dot == std::string::npos ? "" : word + "Element='" + name.substr(0, dot) + "' ") + word +
               "Connector='" + name.substr(dot + 1) + "' ";
    };
    return "<ssd:Connection " + side("start", start) + side("end", end) + more + ">" + inside +
           "</ssd:Connection>\n";
}

std::string parameter_set(const Files &values) {
    std::ostringstream xml;
    for (const auto &[name, value] : values)
        xml << "<Parameter name='" << name << "'><" << value << "/></Parameter>";
    return "<ParameterSet version='1.0' name='set'><Parameters>" + xml.str() + "</Parameters></ParameterSet>";
}

std::string bound(const Files &values) {
    return "<ssd:ParameterBindings><ssd:ParameterBinding><ssd:ParameterValues>" + parameter_set(values) +
           "</ssd:ParameterValues></ssd:ParameterBinding></ssd:ParameterBindings>\n";
}

std::string parts(const std::string &elements, const std::string &connections) {
    return "<ssd:Elements>" + elements + "</ssd:Elements>\n<ssd:Connections>" + connections +
           "</ssd:Connections>\n";
}

std::string package(const Folder &folder, const std::string &ssd, Files files = {}) {
    files["SystemStructure.ssd"] = ssd;
    files["resources/a gain.fmu"] = zip_of(fmu_files("gain fmi2 me cs"));
    return "model: " + folder.write("rig.ssp", zip_of(files)) + "\n";
}

std::string gain(const std::string &name, const Strings &list = {"u input", "y output"},
                 const std::string &more = "") {
    return component(name, "resources/a%20gain.fmu", connectors(list) + more);
}

} // namespace

TEST_CASE("nested systems with transformations give the two masses", "[.staged]") {
    const Folder folder;
    folder.write("left.fmu", zip_of(fmu_files("left fmi3 me cs order3")));
    folder.write("right.fmu", zip_of(fmu_files("right fmi2 me")));
    const std::string inner =
        "<ssd:System name='inner'>" + connectors({"x input mm", "v input", "f output"}) +
        parts(component("right", "right.fmu", connectors({"xl input", "vl input", "f output"})),
              connection("x", "right.xl", "<ssc:LinearTransformation factor='1e-3'/>") +
                  connection("right.vl", "v") +
                  connection("right.f", "f", "<ssc:LinearTransformation factor='-2' offset='6'/>")) +
        "</ssd:System>";
    folder.write(
        "rig.ssd",
        description(connectors({"position output mm"}) +
                        parts(component("left", "left.fmu", connectors({"f input", "x output", "v output"}),
                                        "implementation='CoSimulation'") +
                                  inner,
                              connection("left.x", "inner.x") + connection("left.v", "inner.v") +
                                  connection("left.x", "position") +
                                  connection("left.f", "inner.f",
                                             "<ssc:LinearTransformation factor='-0.5' offset='3'/>")),
                    "2.0"));
    const Results results = run_study("model: " + folder.path("rig.ssd") + "\nstep: 1e-3\n");
    CHECK(error_against("two_masses", results, "left.x") < 1e-8);
    CHECK_THAT(results.column("final(position)")[0],
               WithinRel(1000 * results.column("final(left.x)")[0], 1e-15));
    CHECK_THAT(summary_of(results), Says("left: FMI 3, route 2"));
    CHECK_THAT(summary_of(results), Says("inner.right: FMI 2, route 1"));
    CHECK(shell(folder, "salvo run rig.ssd --set step=1e-3").status == 0);
}

TEST_CASE("units are converted, with their offsets, before a transformation", "[.staged]") {
    const Folder folder;
    const std::string twice = "<ssc:LinearTransformation factor='2'/>";
    const Strings kelvin = {"u input K"};
    const Results results = run_study(package(
        folder, description(parts(gain("a", {"y output degF"}, bound({{"b", "Real value='212'"}})) +
                                      gain("b", kelvin) + gain("c", kelvin) + gain("d", kelvin),
                                  connection("a.y", "b.u") + connection("a.y", "c.u", twice) +
                                      connection("a.y", "d.u", twice, "suppressUnitConversion='true'")))));
    CHECK_THAT(results.column("final(b.y)")[0], WithinRel(373.15, 1e-14));
    CHECK_THAT(results.column("final(c.y)")[0], WithinRel(746.3, 1e-14));
    CHECK(results.column("final(d.y)")[0] == 424);
    CHECK(results.column("end_time")[0] == 2);
    const std::string spring =
        parts(gain("a", {"y output mm"}, bound({{"b", "Real value='3'"}})) + gain("b", kelvin),
              connection("a.y", "b.u", twice));
    CHECK(run_study(package(folder, description(spring))).column("final(b.y)")[0] == 6);
}

TEST_CASE("parameter sets apply through prefixes and mappings, the outer over the inner", "[.staged]") {
    const Folder folder;
    const std::string mapping =
        R"(<ParameterMapping version='1.0'><MappingEntry source='lift' target='b.b'><LinearTransformation factor='2' offset='1'/></MappingEntry>
        <MappingEntry source='weight' target='mass.m'/><MappingEntry source='steps' target='t.integer'>
        <IntegerMappingTransformation><MapEntry source='3' target='300'/></IntegerMappingTransformation></MappingEntry></ParameterMapping>)";
    const std::string inner = description(
        connectors({"k parameter"}) + bound({{"k", "Real value='5'"}}) +
        parts(gain("g", {"k parameter"}, bound({{"u", "Real value='7'"}})), connection("k", "g.k")));
    const std::string study = package(
        folder,
        description(
            R"(<ssd:ParameterBindings><ssd:ParameterBinding source='resources/a.ssv' prefix='a.'/>
        <ssd:ParameterBinding source='resources/mapped.ssv'><ssd:ParameterMapping source='resources/map.ssm'/></ssd:ParameterBinding></ssd:ParameterBindings>)" +
                parts(gain("a", {}, bound({{"b", "Real value='1'"}, {"k", "Real value='10'"}})) +
                          gain("b", {}) + component("mass", "resources/left.fmu", "") +
                          component("t", "resources/types.fmu",
                                    bound({{"text", "String value='four'"},
                                           {"gear", "Enumeration value='first gear'"},
                                           {"truth", "Boolean value='true'"}})) +
                          component("rows", "resources/decay.fmu",
                                    bound({{"n", "UInt64 value='3'"}, {"k", "Float64 value='0 0 1'"}})) +
                          component("sub", "inner.ssd", "", "type='application/x-ssp-definition'"),
                      ""),
            "2.0"),
        {{"resources/a.ssv", parameter_set({{"b", "Real value='2'"}, {"u", "Real value='3'"}})},
         {"resources/mapped.ssv", parameter_set({{"lift", "Real value='4'"},
                                                 {"weight", "Real value='0.5' unit='t'"},
                                                 {"steps", "Integer value='3'"},
                                                 {"a.k", "Real value='0'"}})},
         {"resources/map.ssm", mapping},
         {"inner.ssd", inner},
         {"resources/left.fmu", zip_of(fmu_files("left fmi2 me"))},
         {"resources/types.fmu", zip_of(fmu_files("types fmi3 cs"))},
         {"resources/decay.fmu", zip_of(fmu_files("decay fmi3 me"))}});
    const Results results =
        run_study(study + "parameters: {sub.k: [5, 6]}\nmetrics: {a: final(a.y), b: final(b.y), m: mass.m, "
                          "t: final(t.sum), g: final(sub.g.y), y: 'final(rows.y[3]) + final(rows.y[2])'}\n");
    CHECK(results.column("a")[0] == 32);
    CHECK(results.column("b")[0] == 9);
    CHECK(results.column("m")[0] == 500);
    CHECK(results.column("t")[0] == 7305.125);
    CHECK(results.column("g") == Numbers{35, 42});
    CHECK_THAT(results.column("y")[0], WithinRel(1 + std::exp(-2), 1e-8));
}

TEST_CASE("a faulty SSP is refused with its file and line", "[.staged]") {
    const Folder folder;
    const std::string two = gain("a") + gain("b", {"u input K", "y output mm", "z output"});
    const auto [system, cause] = GENERATE_COPY(table<std::string, std::string>(
        {{parts(two, connection("a.y", "b.v")),
          "rig.ssp/SystemStructure.ssd:9: there is no connector 'b.v'; did you mean"},
         {parts(two, connection("a.y", "b.y")), "both give values"},
         {parts(two, connection("a.y", "b.u") + connection("b.y", "b.u")), "already fed"},
         {parts(two, connection("b.y", "b.u")), "'mm' cannot be converted to 'K'"},
         {parts(two, connection("b.z", "a.u")), "no FMU has the variable 'b.z'"},
         {parts(two + gain("a"), ""), "two elements are named 'a'"},
         {parts(component("a", "missing.fmu", ""), ""), "there is no file"},
         {parts(component("a", "..", ""), ""), "leads out of the package"},
         {parts(component("a", "SystemStructure.ssd", "", "type='application/x-ssp-definition'"), ""),
          "nested more than"},
         {parts(component("a", "a.mo", "", "type='text/x-modelica'"), ""), "only FMUs and systems"},
         {"<ssd:Elements>", "not valid XML"}}));
    const std::string refusal = study_refusal(package(folder, description(system)));
    CAPTURE(refusal);
    CHECK_THAT(refusal, Says(cause));
}
