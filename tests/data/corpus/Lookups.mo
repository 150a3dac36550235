model Lookups "Tables as subsystems in a loop, from a file, with steps that a state crosses both ways"
  import Modelica.Blocks.Types.*;
  block Swing
    input Real force, gain;
    output Real x(start = 0.1, fixed = true), v(start = 4, fixed = true);
  equation
    der(x) = v;
    der(v) = -force - 0.1*gain;
  end Swing;

  parameter String file = "tables/tables.txt";
  Modelica.Blocks.Tables.CombiTable1Dv spring(tableOnFile = true, fileName = file, tableName = "spring",
    columns = {2, 3}, smoothness = Smoothness.ContinuousDerivative, u = {swing.x, swing.v});
  Modelica.Blocks.Tables.CombiTable1Ds gears(table = [-0.5, 1; 0, 2; 0.7, 4; 1, 3],
    smoothness = Smoothness.ConstantSegments, extrapolation = Extrapolation.Periodic);
  Swing swing(force = spring.y[1] + spring.y[2], gain = gears.y[1]);
equation
  gears.u = swing.x;
  annotation(experiment(StopTime = 3, Interval = 0.001));
end Lookups;
