model GearedDrive "A DC motor turns a load through a gear, under speed control"
  import Parts.Electrical.*;
  import Parts.Rotational.*;

  Parts.PI control(target = 10, gain = 6, reset_time = 0.05, limit = 24);
  Supply supply;
  Ground ground;
  Resistor winding(r = 0.9);
  Inductor coil(l = 2e-3);
  AirGap gap(k = 0.12);
  Inertia rotor(j = 2e-4);
  Gear gear(ratio = 15);
  Inertia load(j = 0.1, phi(start = 0, fixed = true), w(start = 0, fixed = true));
  Bearing bearing(sliding = 3);
  Tachometer tachometer;
equation
  connect(control.y, supply.u);
  connect(supply.p, winding.p);
  connect(winding.n, coil.p);
  connect(coil.n, gap.p);
  connect(gap.n, supply.n);
  connect(supply.n, ground.p);
  connect(gap.shaft, rotor.flange);
  connect(rotor.flange, gear.fast);
  connect(gear.slow, load.flange);
  connect(load.flange, bearing.flange);
  connect(load.flange, tachometer.flange);
  connect(tachometer.w, control.measured);
  annotation(experiment(StopTime = 0.5, Interval = 5e-4));
end GearedDrive;
