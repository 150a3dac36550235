model IdealDiode "A rectifier whose diode's state is an unknown of its own loop"
  parameter Real Ron = 1e-4, Goff = 1e-5;
  Real source = 5*sin(12*time + 0.1), v, i, s, vc(start = 0, fixed = true);
  Boolean off(start = true);
equation
  off = s < 0;
  v = s*(if off then 1 else Ron);
  i = s*(if off then Goff else 1);
  source = 2*i + v + vc;
  0.05*der(vc) = i - vc/20;
  annotation(experiment(StopTime = 1.5));
end IdealDiode;
