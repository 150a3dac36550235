model EndlessBall "A ball whose bounces pile up at 2.56 s"
  parameter Real e = 0.7, g = 9.81;
  Real h(start = 1, fixed = true), v(start = 0, fixed = true);
  Boolean flying(start = true, fixed = true), impact;
  discrete Real rebound(start = 0, fixed = true);
equation
  impact = h <= 0;
  der(v) = if flying then -g else 0;
  der(h) = v;
  when {h <= 0 and v <= 0, impact} then
    rebound = if edge(impact) then -e*pre(v) else 0;
    flying = rebound > 0;
    reinit(v, rebound);
  end when;
  annotation(experiment(StopTime = 2.55));
end EndlessBall;
