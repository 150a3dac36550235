model VariableDelay "A transport delay that changes with time and with a state"
  Real x(start = 0, fixed = true), area(start = 0, fixed = true);
  Real wave = delay(sin(3*time), 0.3 + 0.2*sin(2*time), 0.5);
  Real gate = if time > 0.45 then 1 else 0;
  Real late = delay(gate, 0.2 + 0.1*x, 1);
equation
  der(x) = 1 - x + 0.2*wave;
  der(area) = late;
  annotation(experiment(StopTime = 2));
end VariableDelay;
