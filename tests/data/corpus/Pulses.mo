model Pulses "Short pulses from mod, rem and floor of time"
  Real pulse = if mod(time, 0.0137) < 0.0011 then 1 else 0;
  Real a(start = 0, fixed = true), b(start = 0, fixed = true), c(start = 0, fixed = true);
equation
  der(a) = pulse;
  der(b) = rem(time - 0.53, 0.171);
  der(c) = time/0.23 - floor(time/0.23);
  annotation(experiment(StopTime = 1));
end Pulses;
