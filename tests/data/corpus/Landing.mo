model Landing "terminate ends the run"
  Real h(start = 10, fixed = true), v(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -9.81 + 0.05*v^2;
  when h < 0 then
    terminate("landed");
  end when;
  annotation(experiment(StopTime = 2));
end Landing;
