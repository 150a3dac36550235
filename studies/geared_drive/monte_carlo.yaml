# Does the drive come up to speed in time, within the supply's current? It needs OpenModelica's omc.
model: geared_drive.mo
libraries: [Parts.mo]

parameters:
  gap.k: {normal: {mean: 0.12, std: 4%}}
  winding.r: {uniform: {min: 0.8, max: 1.1}}
  load.j: {uniform: {min: 0.08, max: 0.14}}
  bearing.sliding: {uniform: {min: 2, max: 5}}
samples: {count: 4096, design: sobol}

metrics:
  inrush: max(coil.i)
  settled: settling_time(load.w, 10, 0.2)
requirements:
  quick: settled < 0.12
  fused: inrush < 25
