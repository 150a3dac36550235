model AtTheStop "A sample, a time event and terminal() at the stop time"
  Real x(start = 0, fixed = true);
  Integer ticks(start = 0, fixed = true);
  discrete Real last(start = 0, fixed = true), result(start = -1, fixed = true);
equation
  der(x) = ticks;
  when sample(0.5, 0.5) then
    ticks = pre(ticks) + 1;
  end when;
  when time >= 2.5 then
    last = x;
  end when;
  when terminal() then
    result = 2*x;
  end when;
  annotation(experiment(StopTime = 2.5));
end AtTheStop;
