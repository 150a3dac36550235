#include "blackbox/fmu.hpp"

#include <sstream>

namespace {

std::string description(const std::string &system, const std::string &version = "1.0") {
    return "<?xml version='1.0'?>\n<ssd:SystemStructureDescription xmlns:ssd='urn:a' xmlns:ssc='urn:b' "
           "name='rig' version='" +
           version + "'>\n<ssd:System name='root'>\n" + system + R"(</ssd:System>
<ssd:Units>
  <ssc:Unit name='K'><ssc:BaseUnit K='1'/></ssc:Unit> <ssc:Unit name='degF'><ssc:BaseUnit K='1' factor='0.5555555555555556' offset='255.3722222222222'/></ssc:Unit>
  <ssc:Unit name='degC'><ssc:BaseUnit K='1' offset='273.15'/></ssc:Unit><ssc:Unit name='mm'><ssc:BaseUnit m='1' factor='1e-3'/></ssc:Unit> <ssc:Unit name='t'><ssc:BaseUnit kg='1' factor='1e3'/></ssc:Unit>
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
        xml << "<Parameter name='" << name << "'>" << (value[0] == '<' ? value : "<" + value + "/>")
            << "</Parameter>";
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

TEST_CASE("a difference is scaled but not shifted", "[.staged]") {
    const Folder folder;
    const Files relative = {
        {"'input' ><Real", "'input' ><Real relativeQuantity='true'"},
        {"'output' ><Real", "'output' ><Real declaredType='Rise'"},
        {"<TypeDefinitions>",
         "<TypeDefinitions><SimpleType name='Rise'><Real relativeQuantity='true'/></SimpleType>"}};
    const auto rise = [](const std::string &name, const Strings &list, const std::string &more = "") {
        return component(name, "rise.fmu", connectors(list) + more);
    };
    const Files ten = {{"u", "Real value='10' unit='degC'"}};
    const Results results = run_study(package(
        folder,
        description(connectors({"u input K", "shown output degF"}) + bound(ten) +
                    parts(rise("a", {"u input degC", "y output degC"}, bound(ten)) +
                              rise("b", {"u input K"}) + rise("c", {"u input degF"}) +
                              rise("d", {"u input K"}, bound(ten)),
                          connection("a.y", "b.u") + connection("u", "c.u") + connection("a.y", "shown"))),
        {{"rise.fmu", fmu_of("gain fmi2 me", relative)}}));
    CHECK(results.column("final(b.y)")[0] == 10);
    CHECK_THAT(results.column("final(c.y)")[0], WithinRel(18, 1e-14));
    CHECK(results.column("final(d.y)")[0] == 10);
    CHECK_THAT(results.column("final(shown)")[0], WithinRel(18, 1e-14));
}

TEST_CASE("a structural parameter resizes arrays through connections, and sizes must agree", "[.staged]") {
    const Folder folder;
    const auto study = [&](const std::string &rates) {
        const Strings sizes = {"n structuralParameter", "k parameter", "y output"};
        return package(
                   folder,
                   description(
                       connectors(sizes) +
                           bound({{"n", "UInt64 value='3'"}, {"k", "Float64 value='" + rates + "'"}}) +
                           parts(component("a", "decay.fmu", connectors(sizes)),
                                 connection("n", "a.n") + connection("k", "a.k") + connection("a.y", "y")),
                       "2.0"),
                   {{"decay.fmu", fmu_of("decay fmi3 me")}}) +
               "metrics: {last: 'final(y[3])'}\n";
    };
    CHECK_THAT(run_study(study("0 0 2")).column("last")[0], WithinRel(std::exp(-4), 1e-7));
    CHECK_THAT(run_study(study("0 0 1 2"), {"n=4"}).column("last")[0], WithinRel(std::exp(-2), 1e-7));
    CHECK_THAT(study_refusal(study("0 0 1 2")), Says("'k' has 4 values, but takes 3"));
    CHECK_THAT(study_refusal(study("1"), {"n=[3, 4]"}), Says("set but not varied"));
    const std::string unequal =
        parts(component("a", "decay.fmu", connectors({"y output"}) + bound({{"n", "UInt64 value='3'"}})) +
                  component("b", "decay.fmu", connectors({"u input"})),
              connection("a.y", "b.u"));
    CHECK_THAT(study_refusal(package(folder, description(unequal), {{"decay.fmu", fmu_of("decay fmi3 me")}})),
               Says("'a.y' has 3 elements, but what it feeds has 2"));
}

TEST_CASE("an array of Value elements gives each element its own", "[.staged]") {
    const Folder folder;
    const Files listed = {{"<Float64 name='k'", "<Enumeration declaredType='Gear' name='k'"},
                          {"</Float64>\n<UInt64", "</Enumeration>\n<UInt64"}};
    const std::string gears =
        "<Enumeration><Value value='neutral'/><Value value='first gear'/></Enumeration><Dimension size='2'/>";
    const Results results = run_study(
        package(folder, description(parts(component("a", "a.fmu", bound({{"k", gears}})), ""), "2.0"),
                {{"a.fmu", fmu_of("decay fmi3 me", listed)}}));
    CHECK(results.column("final(a.y[1])")[0] == 1);
    CHECK_THAT(results.column("final(a.y[2])")[0], WithinAbs(0, 1e-9));
}

TEST_CASE("aliases and local variables serve as connectors", "[.staged]") {
    const Folder folder;
    const auto alias = [](const std::string &before, const std::string &name) {
        return std::pair<const std::string, std::string>{"</Float64>\n<Float64 name='" + before + "'",
                                                         "<Alias name='" + name +
                                                             "'/></Float64>\n<Float64 name='" + before + "'"};
    };
    const std::string fmu =
        fmu_of("gain fmi3 me", {alias("y", "in"), alias("k", "out"), alias("b", "factor")});
    const std::string local = fmu_of("gain fmi2 me", {{"'output'", "'local'"}});
    const std::string system =
        parts(component("a", "local.fmu", connectors({"y local"}) + bound({{"b", "Real value='2'"}})) +
                  component("b", "b.fmu",
                            connectors({"in input", "out output"}) + bound({{"factor", "Real value='3'"}})) +
                  gain("c"),
              connection("a.y", "b.in") + connection("b.out", "c.u"));
    CHECK(run_study(package(folder, description(system), {{"b.fmu", fmu}, {"local.fmu", local}}))
              .column("final(c.y)")[0] == 6);
    const std::string file = folder.write("b.fmu", fmu);
    CHECK(run_study("subsystems: {a: " + file + ", b: " + file +
                    "}\nconnections: {a.in: 2, b.in: a.out}\nparameters: {a.factor: 3}\n")
              .column("final(b.y)")[0] == 6);
}

TEST_CASE("a nested system's value stands where nothing reaches its connector", "[.staged]") {
    const Folder folder;
    const std::string inner = "<ssd:System name='in'>" + connectors({"b parameter"}) +
                              bound({{"b", "Real value='7'"}}) +
                              parts(gain("g", {"b parameter"}), connection("b", "g.b")) + "</ssd:System>";
    const std::string ssd = description(connectors({"b parameter"}) + parts(inner, connection("b", "in.b")));
    CHECK(run_study(package(folder, ssd)).column("final(in.g.y)")[0] == 7);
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
         {parts(gain("a") + gain("b", {"y input"}), connection("a.y", "b.y")),
          "'b.y' cannot be set in its FMU"},
         {parts(gain("a", {}, bound({{"k", "Real value='1 2'"}})), ""), "'a.k' has 2 values, but takes 1"},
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
