model Curves "Each spline, over the table and beyond both ends"
  import Modelica.Blocks.Tables.CombiTable1Ds;
  import Modelica.Blocks.Types.Smoothness;
  block Splines
    constant Real points[:, :] = [0, 0; 1, 0.2; 2.5, 4; 3, 4.1; 4, 2; 6, 1.5];
    Real u = 7.7*time - 0.9;
    CombiTable1Ds akima(table = points, smoothness = Smoothness.ContinuousDerivative, u = u);
    CombiTable1Ds fritsch(table = points, smoothness = Smoothness.MonotoneContinuousDerivative1, u = u);
    CombiTable1Ds steffen(table = points, smoothness = Smoothness.MonotoneContinuousDerivative2, u = u);
    CombiTable1Ds modified(table = points, smoothness = Smoothness.ModifiedContinuousDerivative, u = u);
    CombiTable1Ds three(table = points[2:4, :], smoothness = Smoothness.ContinuousDerivative, u = u);
    CombiTable1Ds two(table = points[2:3, :], smoothness = Smoothness.ContinuousDerivative, u = u);
    CombiTable1Ds one(table = points[3:3, :], u = u);
  end Splines;

  Splines splines;
  annotation(experiment(StopTime = 1));
end Curves;
