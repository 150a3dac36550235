model StickSlip "Friction with a stuck mode"
  Real f = 2*sin(3*time), v(start = 0, fixed = true), x(start = 0, fixed = true);
  Integer mode(start = 0, fixed = true);
equation
  der(x) = v;
  der(v) = if mode == 0 then 0 else f - 0.8*mode;
  when pre(mode) == 0 and abs(f) > 1.7 then
    mode = if f > 0 then 1 else -1;
  elsewhen pre(mode)*v < 0 then
    mode = 0;
  end when;
  when mode == 0 then
    reinit(v, 0);
  end when;
  annotation(experiment(StopTime = 4));
end StickSlip;
