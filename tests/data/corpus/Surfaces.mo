model Surfaces "Two-dimensional tables, along a path through their cells, edges and corners"
  import Modelica.Blocks.Tables.CombiTable2Ds;
  import Modelica.Blocks.Types.{Smoothness, Extrapolation};
  block Maps
    constant Real map[:, :] = [0, 0, 1, 2.5, 3; 0, 1, 3, 2, 5; 1, 2, 7, 1, 4; 1.5, 0, 2, 6, 3; 3, 4, 1, 5, 9];
    Real a = 4.1*time - 0.63, b = 1.5 + 2*cos(11*time);
    CombiTable2Ds flat(table = map, u1 = a, u2 = b);
    CombiTable2Ds akima(table = map, smoothness = Smoothness.ContinuousDerivative, u1 = a, u2 = b);
    CombiTable2Ds narrow(table = map[:, 1:3], smoothness = Smoothness.ContinuousDerivative,
      extrapolation = Extrapolation.HoldLastPoint, u1 = a, u2 = b/2);
    CombiTable2Ds steps(table = map, smoothness = Smoothness.ConstantSegments,
      extrapolation = Extrapolation.Periodic, u1 = a, u2 = b);
    CombiTable2Ds beyond(table = map, smoothness = Smoothness.ConstantSegments, u1 = a, u2 = b);
    CombiTable2Ds rim(table = map, smoothness = Smoothness.ConstantSegments, u1 = a, u2 = 3);
    CombiTable2Ds row(table = map[1:2, :], u1 = a, u2 = b);
  end Maps;

  Maps maps;
  annotation(experiment(StopTime = 1));
end Surfaces;
