model Priorities "The first branch that fires wins, and a vector fires on each of its elements"
  Real s = sin(7*time);
  Integer branch(start = 0, fixed = true), any(start = 0, fixed = true), either(start = 0, fixed = true);
equation
  when time > 0.55 then
    branch = 1;
  elsewhen {time > 0.55, time > 0.25} then
    branch = 2;
  elsewhen s < -0.9 then
    branch = pre(branch) + 10;
  end when;
  when {s > 0.2, s > 0.7} then
    any = pre(any) + 1;
  end when;
  when s > 0.2 or s > 0.7 then
    either = pre(either) + 1;
  end when;
  annotation(experiment(StopTime = 2));
end Priorities;
