package Parts "A small library of components with physical connectors"
  connector Input = input Real;
  connector Output = output Real;

  package Electrical
    connector Pin
      Real v(unit = "V");
      flow Real i(unit = "A");
    end Pin;

    partial model TwoPins
      Pin p, n;
      Real v(unit = "V") = p.v - n.v;
      Real i(unit = "A");
    equation
      i = p.i;
      p.i + n.i = 0;
    end TwoPins;

    model Ground
      Pin p;
    equation
      p.v = 0;
    end Ground;

    model Supply "Gives the voltage that it is asked for"
      extends TwoPins;
      Input u(unit = "V");
    equation
      v = u;
    end Supply;

    model Resistor
      extends TwoPins;
      parameter Real r(unit = "Ohm") = 1;
    equation
      v = r*i;
    end Resistor;

    model Inductor
      extends TwoPins(i(start = 0, fixed = true));
      parameter Real l(unit = "H") = 1;
    equation
      l*der(i) = v;
    end Inductor;

    model AirGap "Turns current into torque, and speed into voltage"
      extends TwoPins;
      parameter Real k(unit = "N.m/A") = 1;
      Rotational.Flange shaft;
    equation
      v = k*der(shaft.phi);
      shaft.tau = -k*i;
    end AirGap;
  end Electrical;

  package Rotational
    connector Flange
      Real phi(unit = "rad");
      flow Real tau(unit = "N.m");
    end Flange;

    model Inertia
      parameter Real j(unit = "kg.m2") = 1;
      Flange flange;
      Real phi(unit = "rad") = flange.phi;
      Real w(unit = "rad/s") = der(phi);
    equation
      j*der(w) = flange.tau;
    end Inertia;

    model Gear
      parameter Real ratio = 1;
      Flange fast, slow;
    equation
      fast.phi = ratio*slow.phi;
      ratio*fast.tau + slow.tau = 0;
    end Gear;

    model DryFriction "Holds the shaft until the torque on it is too large"
      parameter Real sliding(unit = "N.m") = 1;
      Flange flange;
      Real w(unit = "rad/s") = der(flange.phi);
      Integer motion(start = 0, fixed = true) "1 forward, -1 backward, 0 stuck";
    protected
      Real s "The torque while it sticks, and else that and the acceleration";
      Integer push = if pre(motion) <> 0 then pre(motion) elseif s > sliding then 1 elseif s < -sliding then -1 else 0;
    equation
      flange.tau = if push == 0 then s else push*sliding;
      der(w) = if push == 0 then 0 else s - push*sliding;
      motion = if push > 0 and w > 0 then 1 elseif push < 0 and w < 0 then -1 else 0;
    end DryFriction;

    model Damper
      parameter Real d(unit = "N.m.s/rad") = 0.1;
      Flange flange;
    equation
      flange.tau = d*der(flange.phi);
    end Damper;

    model Bearing
      parameter Real sliding(unit = "N.m") = 1;
      parameter Boolean oiled = false;
      Flange flange;
      DryFriction dry(sliding = sliding);
      Damper oil if oiled;
    equation
      connect(flange, dry.flange);
      connect(flange, oil.flange);
    end Bearing;

    model Tachometer
      Flange flange;
      Output w(unit = "rad/s") = der(flange.phi);
    equation
      flange.tau = 0;
    end Tachometer;
  end Rotational;

  block PI "With a limited output, and an integral that then does not wind up"
    parameter Real target = 1, gain = 1, reset_time(unit = "s") = 1, limit = 1;
    Input measured;
    Output y = smooth(0, if wanted > limit then limit elseif wanted < -limit then -limit else wanted);
    Real integral(start = 0, fixed = true);
    Real wanted = gain*(target - measured) + integral;
  equation
    reset_time*der(integral) = y - integral;
  end PI;
end Parts;
