model OnAPoint "Events on communication points and on rows"
  block Holder
    input Real u;
    output Real y(start = 0, fixed = true);
  equation
    when sample(0.25, 0.25) then
      y = 1 - 2*u;
    end when;
  end Holder;

  block Plant
    input Real u;
    output Real x(start = 1, fixed = true);
  equation
    der(x) = u - x;
    when time >= 1 then
      reinit(x, x + 1);
    end when;
  end Plant;

  Holder holder(u = plant.x);
  Plant plant(u = holder.y);
  annotation(experiment(StopTime = 2.5, Interval = 0.0078125));
end OnAPoint;
