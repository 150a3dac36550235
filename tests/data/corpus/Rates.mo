model Rates "Two controllers at different rates, with a shift register, around one plant"
  block Outer
    input Real x;
    output Real demand(start = 0, fixed = true);
    discrete Real past[3](each start = 0, each fixed = true);
  equation
    when sample(0.01, 0.09) then
      past = cat(1, {x}, pre(past[1:2]));
      demand = pre(demand) + 0.3*(1 - sum(past)/3);
    end when;
  end Outer;

  block Inner
    input Real demand, x;
    output Real u(start = 0, fixed = true);
  equation
    when sample(0.005, 0.04) then
      u = 4*(demand - x);
    end when;
  end Inner;

  block Plant
    input Real u;
    output Real x(start = 0, fixed = true);
  equation
    der(x) = u - x^3;
  end Plant;

  Outer slow(x = plant.x);
  Inner fast(demand = slow.demand, x = plant.x);
  Plant plant(u = fast.u);
  annotation(experiment(StopTime = 1.23, Interval = 0.005));
end Rates;
