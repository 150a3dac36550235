model AtTheStart "What fires at the start, and what does not; relations that start on their thresholds"
  Real x(start = 1, fixed = true);
  Integer ticks(start = 0, fixed = true), already(start = 0, fixed = true), later(start = 0, fixed = true);
  discrete Real first, both;
  Real gain = if initial() then 10 else 1;
  Real up(start = 0, fixed = true), down(start = 0, fixed = true), a(start = 0, fixed = true);
equation
  der(up) = time;
  der(down) = -1;
  der(a) = (if up > 0 then 1 else 0) + (if down >= 0 then 10 else 0) + 100*sign(down);
  der(x) = -gain*x + first;
  when sample(0, 0.35) then
    ticks = pre(ticks) + 1;
  end when;
  when x > 0.5 then
    already = pre(already) + 1;
  end when;
  when initial() then
    first = 3*x;
  end when;
  when {initial(), x > 2} then
    both = x + gain;
  end when;
  when time >= 0.05 then
    later = ticks;
  end when;
  annotation(experiment(StopTime = 1));
end AtTheStart;
