model Tridiagonal "n linear equations that must be solved together"
  parameter Integer n = 1000;
  output Real x(start = 1);
  Real y[n];
equation
  (2+x*x)*y[1] - y[2] = x;
  for i in 2:n-1 loop (2+x*x)*y[i] - y[i-1] - y[i+1] = sin(time); end for;
  (2+x*x)*y[n] - y[n-1] = 1;
  der(x) = -y[1]-y[n];
  annotation(experiment(StopTime = 1, Interval = 0.1));
end Tridiagonal;
