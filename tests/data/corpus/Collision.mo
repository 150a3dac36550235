model Collision "Two reinits that read each other's old values, in two subsystems"
  block Body
    parameter Real m, x0, v0;
    input Real gap, other_v, other_m;
    output Real x(start = x0, fixed = true), v(start = v0, fixed = true);
  equation
    der(x) = v;
    m*der(v) = -3*(x - x0);
    when gap < 0 then
      reinit(v, ((m - other_m)*pre(v) + 2*other_m*pre(other_v))/(m + other_m));
    end when;
  end Body;

  Body a(m = 1, x0 = 0, v0 = 2, gap = b.x - a.x, other_v = b.v, other_m = b.m);
  Body b(m = 2, x0 = 0.5, v0 = 0, gap = b.x - a.x, other_v = a.v, other_m = a.m);
  annotation(experiment(StopTime = 4, Interval = 0.005));
end Collision;
