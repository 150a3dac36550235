model TimedStart "Initial equations on time, on a relation and on discrete variables"
  Real u = if time < 1.45 then 2 + sin(time) else 0;
  Real x, y(start = 1);
  discrete Real held, next;
  Boolean on;
initial equation
  der(x) = 0;
  y^3 + y = time + x;
  held = 2*x;
  pre(next) = time + 0.33;
  pre(on) = y > 1;
equation
  der(x) = u - x;
  der(y) = held - y;
  on = y > 4 or pre(on) and y > 1;
  when time >= pre(next) then
    next = pre(next) + 0.47;
    held = x;
  end when;
  annotation(experiment(StartTime = 1, StopTime = 3));
end TimedStart;
