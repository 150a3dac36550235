model ShortContact "A relation that holds for a moment, far shorter than a step"
  Real x(start = 0, fixed = true), v(start = 1, fixed = true), inside(start = 0, fixed = true);
  Integer touches(start = 0, fixed = true);
equation
  der(x) = v;
  der(v) = -x;
  der(inside) = if x > 0.999 then 1 else 0;
  when x > 0.999 then
    touches = pre(touches) + 1;
  end when;
  annotation(experiment(StopTime = 10, Interval = 1));
end ShortContact;
