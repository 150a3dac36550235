/* The parts of the Modelica Standard Library that are built in, under their names in versions 3 and 4. */
#include "base/text.h"
#include "modelica/instance/instance.h"

#include <string.h>

static const char library_name[] = "the built-in library";

/* Each unit, then the quantities that have it. */
static const char *const si_units[][2] = {
    {"1", "DimensionlessRatio Efficiency Strain MassFraction MoleFraction Emissivity CoefficientOfFriction "
          "ReynoldsNumber PrandtlNumber NusseltNumber MachNumber PerUnit"},
    {"m", "Length Position Distance Height Thickness Radius Diameter Breadth PathLength Wavelength"},
    {"m2", "Area"},
    {"m3", "Volume"},
    {"s", "Time Duration Period"},
    {"rad", "Angle"},
    {"rad/s", "AngularVelocity AngularFrequency"},
    {"rad/s2", "AngularAcceleration"},
    {"m/s", "Velocity VelocityOfSound"},
    {"m/s2", "Acceleration"},
    {"m/s3", "Jerk"},
    {"Hz", "Frequency"},
    {"s-1", "DampingCoefficient"},
    {"kg", "Mass"},
    {"kg/m3", "Density"},
    {"m3/kg", "SpecificVolume"},
    {"kg.m/s", "Momentum"},
    {"kg.m2/s", "AngularMomentum"},
    {"kg.m2", "Inertia MomentOfInertia"},
    {"N", "Force Weight"},
    {"N.m", "Torque MomentOfForce"},
    {"N/m", "TranslationalSpringConstant SurfaceTension"},
    {"N.s/m", "TranslationalDampingConstant"},
    {"N.m/rad", "RotationalSpringConstant"},
    {"N.m.s/rad", "RotationalDampingConstant"},
    {"N.m/A", "ElectricalTorqueConstant"},
    {"Pa", "Pressure PressureDifference Stress ModulusOfElasticity ShearModulus"},
    {"Pa.s", "DynamicViscosity"},
    {"m2/s", "KinematicViscosity ThermalDiffusivity DiffusionCoefficient"},
    {"J", "Energy Work Heat KineticEnergy PotentialEnergy InternalEnergy Enthalpy"},
    {"W", "Power HeatFlowRate EnergyFlowRate EnthalpyFlowRate ActivePower"},
    {"kg/s", "MassFlowRate"},
    {"m3/s", "VolumeFlowRate"},
    {"K", "TemperatureDifference"},
    {"1/K", "LinearTemperatureCoefficient LinearExpansionCoefficient"},
    {"W/m2", "HeatFlux Irradiance"},
    {"W/(m.K)", "ThermalConductivity"},
    {"W/(m2.K)", "CoefficientOfHeatTransfer"},
    {"K/W", "ThermalResistance"},
    {"W/K", "ThermalConductance"},
    {"J/K", "HeatCapacity Entropy"},
    {"J/(kg.K)", "SpecificHeatCapacity SpecificEntropy"},
    {"J/kg", "SpecificEnergy SpecificEnthalpy SpecificInternalEnergy"},
    {"A", "Current ElectricCurrent"},
    {"C", "Charge ElectricCharge"},
    {"V", "Voltage ElectricPotential PotentialDifference"},
    {"F", "Capacitance"},
    {"H", "Inductance SelfInductance MutualInductance"},
    {"Ohm", "Resistance Impedance Reactance"},
    {"Ohm.m", "Resistivity"},
    {"S", "Conductance Admittance"},
    {"Wb", "MagneticFlux"},
    {"T", "MagneticFluxDensity"},
    {"mol", "AmountOfSubstance"},
    {"mol/m3", "Concentration"},
    {"mol/s", "MolarFlowRate"},
    {"kg/mol", "MolarMass"},
    {"J/mol", "MolarEnergy"}};

/* The quantities that have more than a unit. */
static const char si_scaled[] =
    "type Temperature = Real(unit = \"K\", start = 288.15, nominal = 300);"
    "type ThermodynamicTemperature = Temperature;"
    "type AbsolutePressure = Pressure(nominal = 1e5); type BulkModulus = AbsolutePressure;";

static const char *const other_units[][2] = {
    {"degC", "Temperature_degC"}, {"deg", "Angle_deg"},   {"rev/min", "AngularVelocity_rpm"},
    {"km/h", "Velocity_kmh"},     {"h", "Time_hour"},     {"min", "Time_minute"},
    {"l", "Volume_litre"},        {"bar", "Pressure_bar"}};

/* Each function of one Real `u`, and its value. */
static const char *const mathematics[][2] = {
    {"sin", ".sin(u)"},
    {"cos", ".cos(u)"},
    {"tan", ".tan(u)"},
    {"asin", ".asin(u)"},
    {"acos", ".acos(u)"},
    {"atan", ".atan(u)"},
    {"sinh", ".sinh(u)"},
    {"cosh", ".cosh(u)"},
    {"tanh", ".tanh(u)"},
    {"exp", ".exp(u)"},
    {"log", ".log(u)"},
    {"log10", ".log10(u)"},
    {"asinh", "if u < 0 then -(.log(.sqrt(u*u + 1) - u)) else .log(.sqrt(u*u + 1) + u)"},
    {"acosh", ".log(u + .sqrt(u*u - 1))"}};

static const char *const conversions[][2] = {{"from_degC", "u + 273.15"},
                                             {"to_degC", "u - 273.15"},
                                             {"from_deg", "Constants.D2R*u"},
                                             {"to_deg", "Constants.R2D*u"},
                                             {"from_rpm", "Constants.pi/30*u"},
                                             {"to_rpm", "30/Constants.pi*u"},
                                             {"from_kmh", "u/3.6"},
                                             {"to_kmh", "3.6*u"},
                                             {"from_bar", "1e5*u"},
                                             {"to_bar", "u/1e5"}};

static const char constants[] =
    "package Constants constant Real pi = 3.141592653589793, e = 2.718281828459045,"
    " gamma = 0.5772156649015329, D2R = pi/180, R2D = 180/pi, eps = 1e-15, small = 1e-60, inf = 1e60,"
    " c = 299792458, g_n = 9.80665, G = 6.67430e-11, q = 1.602176634e-19, h = 6.62607015e-34,"
    " k = 1.380649e-23, N_A = 6.02214076e23, F = q*N_A, R = k*N_A, sigma = 2*pi^5*k^4/(15*h^3*c^2),"
    " mu_0 = 4*pi*1.00000000055e-7, epsilon_0 = 1/(mu_0*c*c), mue_0 = mu_0, T_zero = -273.15;"
    " constant Integer Integer_inf = 2147483647; end Constants;";

static const char blocks[] =
    "package Icons end Icons; package Interfaces"
    " connector RealInput = input Real; connector RealOutput = output Real;"
    " connector RealVectorInput = input Real; connector RealVectorOutput = output Real;"
    " connector BooleanInput = input Boolean; connector BooleanOutput = output Boolean;"
    " connector IntegerInput = input Integer; connector IntegerOutput = output Integer;"
    " partial block SO RealOutput y; end SO;"
    " partial block SISO RealInput u; RealOutput y; end SISO;"
    " partial block SI2SO RealInput u1, u2; RealOutput y; end SI2SO;"
    " partial block MO parameter Integer nout = 1; RealOutput y[nout]; end MO;"
    " partial block SIMO extends MO; RealInput u; end SIMO;"
    " partial block MIMOs parameter Integer n = 1; RealInput u[n]; RealOutput y[n]; end MIMOs;"
    " end Interfaces;"
    "package Types"
    " type Smoothness = enumeration(LinearSegments, ContinuousDerivative, ConstantSegments,"
    "  MonotoneContinuousDerivative1, MonotoneContinuousDerivative2, ModifiedContinuousDerivative);"
    " type Extrapolation = enumeration(HoldLastPoint, LastTwoPoints, Periodic, NoExtrapolation);"
    " type TimeEvents = enumeration(Always, AtDiscontinuities, NoTimeEvents);"
    " type Init = enumeration(NoInit, SteadyState, InitialState, InitialOutput);"
    " type SimpleController = enumeration(P, PI, PD, PID);"
    " type AnalogFilter = enumeration(CriticalDamping, Bessel, Butterworth, ChebyshevI);"
    " type FilterType = enumeration(LowPass, HighPass, BandPass, BandStop);"
    " type Regularization = enumeration(Exp, Sine, Linear, Cosine);"
    " type LimiterHomotopy = enumeration(NoHomotopy, Linear, UpperLimit, LowerLimit);"
    " type VariableLimiterHomotopy = enumeration(NoHomotopy, Linear, Fixed);"
    " end Types;";

/* The functions with quoted names are in flatten/table.c. */
static const char tables[] =
    "partial block 'a table' parameter Real table[:, :] = fill(0, 0, 2);"
    " parameter Boolean tableOnFile = false, verboseRead = true, verboseExtrapolation = false;"
    " parameter String fileName = \"NoName\", tableName = \"NoName\", delimiter = \",\";"
    " parameter Integer nHeaderLines = 0;"
    " parameter Types.Smoothness smoothness = Types.Smoothness.LinearSegments;"
    " parameter Types.Extrapolation extrapolation = Types.Extrapolation.LastTwoPoints; end 'a table';"
    "partial block 'a curve' extends 'a table'; parameter Integer columns[:] = 2:size(table, 2);"
    " final parameter Real u_min = 'entry'(1, 1), u_max = 'entry'(0, 1); end 'a curve';"
    "package Tables"
    " block CombiTable1Ds extends 'a curve';"
    "  extends Interfaces.SIMO(final nout = size(columns, 1), y = 'table'(u)); end CombiTable1Ds;"
    " block CombiTable1Dv extends 'a curve';"
    "  extends Interfaces.MIMOs(final n = size(columns, 1), y = 'table'(u)); end CombiTable1Dv;"
    " block CombiTable2Ds extends 'a table'; extends Interfaces.SI2SO(y = 'surface'(u1, u2));"
    "  final parameter Real u_min[2] = {'entry'(2, 1), 'entry'(1, 2)}, u_max[2] = {'entry'(0, 1), 'entry'(1, "
    "0)};"
    "  end CombiTable2Ds;"
    " block CombiTable1D = CombiTable1Dv; block CombiTable2D = CombiTable2Ds; end Tables;"
    "package Sources block CombiTimeTable extends 'a table';"
    " extends Interfaces.MO(final nout = size(columns, 1));"
    " parameter Integer columns[:] = 2:size(table, 2);"
    " parameter Real offset[:] = {0}, timeScale = 1, startTime = 0, shiftTime = startTime;"
    " parameter Types.TimeEvents timeEvents = Types.TimeEvents.Always;"
    " final parameter Real t_minScaled = 'entry'(1, 1), t_maxScaled = 'entry'(0, 1),"
    "  t_min = timeScale*t_minScaled, t_max = timeScale*t_maxScaled;"
    " equation y = (if size(offset, 1) == 1 then offset[1] else offset) .+"
    "  (if time < startTime then zeros(nout) else 'table'((time - shiftTime)/timeScale));"
    " end CombiTimeTable; end Sources;";

static void add_types(Text *text, const char *package, const char *const units[][2], int count) {
    text_add(text, "package %s ", package);
    for (int i = 0; i < count; i++) {
        for (const char *name = units[i][1]; *name; name += strspn(name, " ")) {
            const int length = (int)strcspn(name, " ");
            text_add(text, "type %.*s = Real(unit = \"%s\");", length, name, units[i][0]);
            name += length;
        }
    }
}

static void add_functions(Text *text, const char *package, const char *const functions[][2], int count) {
    text_add(text, "package %s ", package);
    for (int i = 0; i < count; i++) {
        text_add(text, "function %s input Real u; output Real y = %s; end %s;", functions[i][0],
                 functions[i][1], functions[i][0]);
    }
}

const Class *parse_library(Context *context, const char *user) {
    Text text = {.context = context};
    text_add(&text, "type StateSelect = enumeration(never, avoid, default, prefer, always);"
                    "class ExternalObject end ExternalObject;");
    if (!strstr(user, "Modelica") || is_base_modelica(user))
        return parse_file(context, library_name, text.chars, NULL, &(Path){0});
    text_add(&text, "type 'a quantity' = Real; model 'an icon' end 'an icon';");
    text_add(&text, "package Modelica %s package Blocks %s %s end Blocks; package Icons end Icons;",
             constants, blocks, tables);
    add_functions(&text, "Math", mathematics, COUNT_OF(mathematics));
    text_add(&text, "function atan2 input Real u1, u2; output Real y = .atan2(u1, u2); end atan2; end Math;");
    text_add(&text, "package Units ");
    add_types(&text, "SI", si_units, COUNT_OF(si_units));
    text_add(&text, "%s end SI;", si_scaled);
    add_types(&text, "NonSI", other_units, COUNT_OF(other_units));
    text_add(&text, "end NonSI;");
    add_functions(&text, "Conversions", conversions, COUNT_OF(conversions));
    text_add(&text, "package NonSIunits = NonSI; end Conversions; end Units;");
    text_add(&text,
             "package SIunits extends Units.SI; package Conversions = Units.Conversions; end SIunits;");
    text_add(&text, "end Modelica;");
    return parse_file(context, library_name, text.chars, NULL, &(Path){0});
}

bool is_in_library(Location where) {
    return where.file == library_name;
}

const char *library_default(const Instance *package) {
    for (int i = 0; i < package->scopes.count; i++) {
        const Class *definition = package->scopes.items[i]->definition;
        if (!is_in_library(definition->where)) continue;
        if (!strcmp(definition->name, "Icons")) return "'an icon'";
        if (!strcmp(definition->name, "SI") || !strcmp(definition->name, "NonSI")) return "'a quantity'";
    }
    return NULL;
}
