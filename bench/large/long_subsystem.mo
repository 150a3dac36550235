model LongSubsystem "One sparse subsystem of n states in a loop"
  block A
    parameter Integer n = 1000;
    input Real u; Real x[n](each start = 1); output Real y = x[n];
  equation
    der(x[1]) = u - x[1];
    for i in 2:n loop der(x[i]) = x[i-1] - x[i]^3; end for;
  end A;
  block B input Real u; output Real y = -u; end B;
  parameter Integer n = 1000;
  A a(n = n, u = b.y); B b(u = a.y);
  annotation(experiment(StopTime = 1, Interval = 0.1));
end LongSubsystem;
