model Simultaneous "Two crossings, a sample and a time event at one instant, each seeing the others' old values"
  Real x(start = 0, fixed = true);
  Integer a(start = 1, fixed = true), b(start = 2, fixed = true), c(start = 0, fixed = true);
  discrete Real p(start = 1, fixed = true), q(start = 5, fixed = true);
equation
  der(x) = 1;
  when x > 0.35 then
    a = pre(b) + 10;
  end when;
  when x > 0.35 then
    b = pre(a) + 20;
  end when;
  when sample(0.125, 0.25) then
    p = pre(q) + c;
  end when;
  when time >= 0.625 then
    q = 2*pre(p);
    c = a + b;
  end when;
  annotation(experiment(StopTime = 1));
end Simultaneous;
