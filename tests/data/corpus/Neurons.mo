model Neurons "when-clauses in a for-loop, which reinit an array"
  parameter Integer n = 2;
  Real v[n](start = {0, 0.5}, each fixed = true);
  Integer spikes[n](each start = 0, each fixed = true);
equation
  for i in 1:n loop
    der(v[i]) = 2 + i + 0.1*spikes[n + 1 - i] - v[i];
    when v[i] > 1 then
      reinit(v[i], 0);
      spikes[i] = pre(spikes[i]) + 1;
    end when;
  end for;
  annotation(experiment(StopTime = 2));
end Neurons;
