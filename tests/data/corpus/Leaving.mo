model Leaving "Relations that start on their thresholds"
  Real up(start = 0, fixed = true), down(start = 0, fixed = true), a(start = 0, fixed = true);
  Integer rose(start = 0, fixed = true), fell(start = 0, fixed = true);
equation
  der(up) = time;
  der(down) = -1;
  der(a) = (if up > 0 then 1 else 0) + (if down >= 0 then 10 else 0) + 100*sign(down);
  when up > 0 and time > 0.05 then
    rose = pre(rose) + 1;
  end when;
  when down < -0.15 then
    fell = pre(fell) + 1;
  end when;
  annotation(experiment(StopTime = 1));
end Leaving;
