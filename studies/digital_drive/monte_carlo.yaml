# Does the winding stay cool and the speed on target, over the scatter of the drive's parts?
model: digital_drive.mo

parameters:
  motor.k: {normal: {mean: 0.12, std: 0.006}}
  motor.r: {uniform: {min: 0.8, max: 1.1}}
  motor.cooling: {uniform: {min: 0.1, max: 0.2}}
  load.j: {uniform: {min: 1e-3, max: 1.6e-3}}
  load.sliding: {uniform: {min: 0.15, max: 0.25}}
samples: {count: 4096, design: sobol, seed: 1}

metrics:
  hottest: max(motor.temperature)
  speed: value_at(load.w, 0.4)
  stuck: mean(if load.motion == 2 then 1 else 0)
requirements:
  cool: hottest < 112
  on_target: abs(speed - 80) < 4
