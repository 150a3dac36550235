model TimeTables "Jumps, steps, a spline and each extrapolation, shifted and scaled"
  import Modelica.Blocks.Sources.CombiTimeTable;
  import Modelica.Blocks.Types.{Smoothness, Extrapolation};
  block Sources
    parameter Real points[:, :] = [0.1, 1, 5; 0.3, 3, 4; 0.45, 2, 4; 0.7, 2.5, 1];
    CombiTimeTable jumps(table = [0, 0; 0.25, 1; 0.25, 3; 0.2501, 3; 0.2501, -1; 0.6, 2], startTime = 0.15, offset = {1});
    CombiTimeTable steps(table = points, columns = {3, 2}, smoothness = Smoothness.ConstantSegments,
      extrapolation = Extrapolation.Periodic, timeScale = 0.9, shiftTime = 0.033);
    CombiTimeTable spline(table = points, columns = {2}, smoothness = Smoothness.ContinuousDerivative,
      extrapolation = Extrapolation.HoldLastPoint, timeScale = 2.1);
    Real area[3](each start = 0, each fixed = true);
  equation
    der(area) = {jumps.y[1], steps.y[1], spline.y[1]};
  end Sources;

  Sources sources;
  annotation(experiment(StopTime = 2));
end TimeTables;
