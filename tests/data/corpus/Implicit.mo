model Implicit "Nonlinear equations for a variable and for a derivative"
  Real x(start = 2, fixed = true), y(start = 1), z(start = 0, fixed = true), w(start = -2);
equation
  y^3 + y = x;
  der(x) = -y + sin(3*time);
  der(z) + 0.3*der(z)^3 = 1 - z;
  w^2 = 2 + x;
  annotation(experiment(StopTime = 2));
end Implicit;
