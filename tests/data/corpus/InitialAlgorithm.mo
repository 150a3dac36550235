model InitialAlgorithm "An initial algorithm for states and for discrete variables"
  parameter Real period = 0.37, begin = -1;
  Real x[3];
  Integer count;
  discrete Real since;
initial algorithm
  x[1] := 1;
  for i in 2:3 loop
    x[i] := 2*x[i - 1] + time;
  end for;
  count := integer((time - begin)/period);
  since := begin + count*period;
equation
  der(x) = {x[2] - x[1], time - since, -x[3]};
  when integer((time - begin)/period) > pre(count) then
    count = pre(count) + 1;
    since = time;
  end when;
  annotation(experiment(StartTime = 0.5, StopTime = 2.5));
end InitialAlgorithm;
