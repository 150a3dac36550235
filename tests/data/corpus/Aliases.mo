model Aliases "Start values that reach states through equations and connections; a diamond; a class's modifier"
  partial block Named
    parameter Real k = 1;
    output Real y;
    Real twice = 2*y;
  end Named;

  partial block Left
    extends Named;
  end Left;

  block Decay
    extends Left;
    extends Named;
    block Part
      parameter Real n = 1;
      output Real y = n;
    end Part;

    parameter Real A[2, 2] = [0.5, 1; 0, 0.25];
    parameter Real B[2, 2] = A^3;
    Part part;
    Real x(start = 0);
  equation
    der(x) = B[1, 2]*part.y - k*x;
    y = -x;
  end Decay;

  Decay a(y(start = 5), k = 2, Part(n = 3));
  annotation(experiment(StopTime = 1));
end Aliases;
