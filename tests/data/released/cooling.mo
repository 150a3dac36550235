model Cooling "Abkühlung €"
  parameter Real k(unit = "1/s") = 1, gain = 1;
  input Real u;
  output Real x(start = 1, fixed = true);
equation
  der(x) = gain*u - k*x;
end Cooling;
