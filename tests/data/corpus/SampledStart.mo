model SampledStart "Initial equations on a clause that initial() sets off, and a clock that is a variable"
  parameter Real period = 0.13;
  Real u = 2 + sin(4*time), x;
  Boolean tick = sample(0, period);
  discrete Real y, slope, last;
initial equation
  y = 5;
  pre(last) = u - 1;
  x = pre(y);
equation
  when {tick, initial()} then
    y = 0.6*pre(y) + 0.4*u;
    last = u;
    slope = (last - pre(last))/period;
  end when;
  der(x) = y - x + slope;
  annotation(experiment(StopTime = 1));
end SampledStart;
