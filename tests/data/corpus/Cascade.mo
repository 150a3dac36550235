model Cascade "A when-clause that sets off another in a second subsystem, and that one the first again"
  block Tank
    input Boolean drain;
    output Boolean full(start = false, fixed = true);
    output Real level(start = 0, fixed = true);
    Integer drains(start = 0, fixed = true);
  equation
    der(level) = if drain then -2*level else 1.3;
    when level > 1 then
      full = true;
    elsewhen level < 0.4 then
      full = false;
    end when;
    when drain then
      drains = pre(drains) + 1;
    end when;
  end Tank;

  block Valve
    input Boolean full;
    input Real level;
    output Boolean open(start = false, fixed = true);
    discrete Real seen(start = 0, fixed = true);
  equation
    when change(full) then
      open = not pre(open);
      seen = level + time;
    end when;
  end Valve;

  Tank tank(drain = valve.open);
  Valve valve(full = tank.full, level = tank.level);
  annotation(experiment(StopTime = 3, Interval = 0.005));
end Cascade;
