model WithoutEvents "noEvent guards a root, and smooth promises a slope"
  Real h(start = 1, fixed = true), x(start = -1, fixed = true), y(start = 0, fixed = true);
  Real flow_out = noEvent(if h > 0.3 then sqrt(h - 0.3) else 0);
equation
  der(h) = -flow_out - 0.2;
  der(x) = 1 + smooth(1, if x > 0 then -x^2 else 0);
  der(y) = smooth(0, if x > 0.4 then 0.4 else x);
  annotation(experiment(StopTime = 2));
end WithoutEvents;
