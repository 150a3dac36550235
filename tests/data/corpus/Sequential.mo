model Sequential "when in an algorithm: statements see what those before them assigned"
  Real x(start = 0, fixed = true), y;
  discrete Real u(start = 0, fixed = true), integral(start = 0, fixed = true), error(start = 0, fixed = true);
  Integer n(start = 0, fixed = true);
equation
  der(x) = y - x;
algorithm
  when sample(0.03, 0.11) then
    error := 1 - x;
    integral := integral + 0.4*error;
    u := 2*error + integral;
    if u > 1.8 then
      u := 1.8;
      integral := pre(integral);
    end if;
    n := n + 1;
  elsewhen x > 0.6 then
    n := n + 100;
  end when;
  when n > 104 then
    u := u/2;
  end when;
  y := u;
  y := y + 0.1*x;
  annotation(experiment(StopTime = 2));
end Sequential;
