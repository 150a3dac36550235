model LateClock "A clock that has ticked 1e7 times before the run starts"
  Real x(start = 0, fixed = true);
  Integer ticks(start = 0, fixed = true);
  discrete Real phase(start = 0, fixed = true);
equation
  der(x) = phase;
  when sample(0, 0.1) then
    ticks = pre(ticks) + 1;
    phase = time - 1000000;
  end when;
  annotation(experiment(StartTime = 1000000.015625, StopTime = 1000002.203125));
end LateClock;
