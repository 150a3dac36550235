model: rig.mo
parameters:
  body.d[:]: {normal: {mean: 2, std: 5%}}
  body.m: {choice: {values: [1, 2], weights: [3, 1]}}
  wheel.k: {integer: {min: 1, max: 4}}
signals:
  body.f: {random: {std: 1, bandwidth: 3, terms: 4}}
metrics: {top: max(abs(body.z))}
requirements: {low: abs(top) < 2 and min(body.v) > -body.k}
samples: {design: subset, of: low, count: 100}
