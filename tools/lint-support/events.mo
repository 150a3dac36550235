model Events "Every kind of discrete, margin and routine that a kernel can have"
  function halvings
    input Real x;
    output Integer n = 0;
  algorithm
    while x > 2^n loop
      n := n + 1;
    end while;
  end halvings;

  block Plant
    input Real u;
    output Real x(start = 1), y;
  equation
    der(x) = u - delay(x, 0.1);
    y + exp(y) = x;
  end Plant;

  block Control
    input Real y;
    output Real u = -y + halvings(held);
    discrete Real held;
  equation
    when {sample(0, 0.1), y < 0} then
      held = pre(y);
    end when;
  end Control;

  Plant plant(u = control.u);
  Control control(y = plant.y);
end Events;
