model Edges "edge, change and pre, also outside when-clauses"
  Boolean high(start = true, fixed = true) = cos(9*time) < 0.3;
  Integer level(start = 0, fixed = true) = integer(3.3*time);
  Integer rises(start = 0, fixed = true), changes(start = 0, fixed = true), falls(start = 0, fixed = true);
  Boolean latch(start = false, fixed = true);
equation
  rises = pre(rises) + (if edge(high) then 1 else 0);
  latch = level == 2 or pre(latch) and level < 5;
  when change(level) or change(high) then
    changes = pre(changes) + 1;
  end when;
  when not high then
    falls = pre(falls) + 1;
  end when;
  annotation(experiment(StopTime = 2));
end Edges;
