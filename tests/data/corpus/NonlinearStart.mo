model NonlinearStart "An equilibrium that takes Newton's method, across two subsystems"
  block Upper
    input Real below;
    output Real q = 0.8*sqrt(h - below);
    Real h(start = 3);
  initial equation
    der(h) = 0;
  equation
    der(h) = (if time < 0.45 then 1 else 1.5) - q;
  end Upper;

  block Lower
    input Real q;
    output Real h(start = 1);
  initial equation
    der(h) = 0;
  equation
    2*der(h) = q - 0.9*sqrt(h);
  end Lower;

  Upper upper(below = lower.h);
  Lower lower(q = upper.q);
  annotation(experiment(StopTime = 2, Interval = 0.005));
end NonlinearStart;
