model NonlinearLoop "A diode's exponential law in a loop inside one subsystem, which feeds another"
  block Diode
    input Real v;
    output Real i;
    Real drop(start = 0.5);
  equation
    10*i = 2*sin(6*time) - v - drop;
    i = 1e-9*(exp(drop/0.04) - 1);
  end Diode;

  block Store
    input Real i;
    output Real v(start = 0, fixed = true);
  equation
    0.05*der(v) = i - v/40;
  end Store;

  Diode diode(v = store.v);
  Store store(i = diode.i);
  annotation(experiment(StopTime = 1.5, Interval = 0.0005));
end NonlinearLoop;
