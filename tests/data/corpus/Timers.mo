model Timers "Time events that the model sets for itself: a pulse width and a one-shot"
  Real x(start = 0, fixed = true);
  discrete Real off_at(start = 0, fixed = true), entered(start = 100, fixed = true);
  Boolean on = time < off_at, alarm = time >= entered + 0.21;
equation
  der(x) = (if on then 4 else 0) - (if alarm then 3 else 1)*x;
  when sample(0.013, 0.07) then
    off_at = time + 0.07*min(0.9, max(0.1, 1.2 - x));
  end when;
  when x > 0.5 then
    entered = time;
  end when;
  annotation(experiment(StopTime = 1));
end Timers;
