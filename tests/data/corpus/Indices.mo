model Indices "Indices and ranges that only the run knows: a ring buffer, a gear box and a sort"
  function sorted
    input Real v[:];
    output Real s[size(v, 1)] = v;
  protected
    Integer j;
    Real held;
  algorithm
    for i in 2:size(v, 1) loop
      j := i;
      while j > 1 loop
        if s[j - 1] <= s[j] then
          break;
        end if;
        held := s[j];
        s[j] := s[j - 1];
        s[j - 1] := held;
        j := j - 1;
      end while;
    end for;
  end sorted;

  parameter Real ratio[2, 3] = [3, 2, 1; 6, 5, 4];
  discrete Real ring[3](each start = 0, each fixed = true);
  discrete Real median(start = 0, fixed = true), partial_sum(start = 0, fixed = true);
  discrete Real order[3](each start = 0, each fixed = true);
  Integer head(start = 0, fixed = true);
  Real gear = ratio[if time > 1.05 then 2 else 1, max(head, 1)];
algorithm
  when sample(0.05, 0.17) then
    head := mod(head, 3) + 1;
    ring[head] := sin(5*time);
    order := sorted(ring);
    median := order[2];
    partial_sum := 0;
    for i in head:-1:1 loop
      partial_sum := partial_sum + i*ring[i];
    end for;
  end when;
  annotation(experiment(StopTime = 2));
end Indices;
