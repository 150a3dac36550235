model Iterations "while, break and return, in a derivative"
  function root
    input Real a;
    output Real r = a;
  algorithm
    while abs(r*r - a) > 1e-14*a loop
      r := (r + a/r)/2;
    end while;
  end root;

  function series
    input Real u;
    output Real s = 1;
  protected
    Real term = 1;
    Integer k = 0;
  algorithm
    while true loop
      k := k + 1;
      term := term*u/k;
      s := s + term;
      if abs(term) < 1e-15 then
        break;
      end if;
    end while;
  end series;

  function firstAbove
    input Real v[:], limit;
    output Integer place = 0;
  algorithm
    for i in 1:size(v, 1) loop
      if v[i] > limit then
        place := i;
        return;
      end if;
    end for;
    place := -1;
  end firstAbove;

  Real x(start = 4, fixed = true);
  Real place = firstAbove({1, 2, 3}, x);
equation
  der(x) = -root(x) - series(-x);
  annotation(experiment(StopTime = 2));
end Iterations;
