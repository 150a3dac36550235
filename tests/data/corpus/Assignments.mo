model Assignments "An algorithm that raises events, and assigns a component's input"
  block Gain
    input Real u;
    output Real y = 2*u;
  end Gain;

  block Part
    Gain gain;
    output Real x(start = 1, fixed = true);
    Real limited;
    Integer zone;
  algorithm
    limited := x;
    zone := 0;
    if x < 0.6 then
      limited := 0.6;
      zone := 1;
    end if;
    gain.u := limited;
  equation
    der(x) = -gain.y;
  end Part;

  Part part;
  annotation(experiment(StopTime = 1));
end Assignments;
