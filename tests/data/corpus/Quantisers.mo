model Quantisers "floor, ceil, integer and div of a state that rises and falls through zero"
  Real x(start = 0.2, fixed = true), v(start = 9, fixed = true);
  Real a(start = 0, fixed = true), b(start = 0, fixed = true), c(start = 0, fixed = true);
  Integer n = integer(x);
equation
  der(x) = v;
  der(v) = -9*x;
  der(a) = floor(x) + 0.1*n;
  der(b) = ceil(2*x);
  der(c) = div(x, 0.7) + mod(x, -1.3);
  annotation(experiment(StopTime = 2));
end Quantisers;
