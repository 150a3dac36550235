model CheckedEvents "Assertions that hold when they are reached, and would fail elsewhere; then terminate"
  Real x(start = 0, fixed = true);
  Integer checks(start = 0, fixed = true);
initial equation
  assert(x < 0.1, "it starts low");
equation
  der(x) = 1;
  when x > 0.55 then
    assert(abs(x - 0.55) < 1e-6, "the event is late");
    checks = pre(checks) + 1;
  end when;
  when x > 0.87 then
    terminate("far enough");
  end when;
algorithm
  when sample(0.75, 1) then
    assert(x > 0.7, "the sample is early");
  end when;
  annotation(experiment(StopTime = 1));
end CheckedEvents;
