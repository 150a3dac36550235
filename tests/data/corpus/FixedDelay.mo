model FixedDelay "A delayed state, and a jump that a delay carries twice"
  Real x(start = 1, fixed = true), area(start = 0, fixed = true);
  Real step = if time > 0.23 then 2 else 1;
  Real once = delay(step, 0.31), twice = delay(once, 0.52);
equation
  der(x) = -1.5*delay(x, 0.43);
  der(area) = once;
  annotation(experiment(StopTime = 2));
end FixedDelay;
