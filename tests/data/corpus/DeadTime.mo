model DeadTime "A loop of two subsystems with a dead time in one, which carries a jump round it"
  block Pipe
    input Real u;
    output Real y = delay(u, 0.27);
  end Pipe;

  block Boiler
    input Real back;
    output Real T(start = 0.5, fixed = true);
  equation
    der(T) = 2*(1 - back) - T;
  end Boiler;

  Pipe pipe(u = boiler.T + (if time > 0.43 then 0.5 else 0));
  Boiler boiler(back = pipe.y);
  annotation(experiment(StopTime = 2, Interval = 0.002));
end DeadTime;
