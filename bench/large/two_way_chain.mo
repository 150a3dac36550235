model TwoWayChain "n small subsystems, each coupled to both neighbours"
  block B input Real u, w; output Real x(start = 1, fixed = true); equation der(x) = u + w - 2*x^3; end B;
  parameter Integer n = 1000;
  B b[n];
equation
  b[1].u = 0; b[n].w = 0;
  for i in 2:n loop b[i].u = b[i-1].x; b[i-1].w = b[i].x; end for;
  annotation(experiment(StopTime = 1, Interval = 0.1));
end TwoWayChain;
