model Modes "A state machine over an enumeration, which also sizes and indexes an array"
  type Mode = enumeration(idle "Waiting", heat, cool);
  parameter Mode first = Mode.idle;
  parameter Real power[Mode] = {0, 5, -3};
  Mode mode(start = first, fixed = true);
  Real T(start = 0, fixed = true);
  Integer number = Integer(mode);
  Boolean active = mode > Mode.idle;
  Real total = sum(power[m] for m in Mode) + power[Mode.heat];
equation
  der(T) = power[mode] - T;
  when pre(mode) == Mode.idle and time > 0.13 then
    mode = Mode.heat;
  elsewhen T > 2 then
    mode = Mode.cool;
  elsewhen T < 0.5 and pre(mode) == Mode.cool then
    mode = Mode.heat;
  end when;
  annotation(experiment(StopTime = 2));
end Modes;
