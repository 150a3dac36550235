model: cooling.mo
step: 0.25
table: cases.csv
parameters:
  k: {normal: {mean: 1, std: 0.2}}
samples: {count: 8, design: sobol}
signals: {u: {file: u.csv}}
metrics: {last: final(x)}
requirements: {cool: last < 1.1}
record: {variables: [x], interval: 0.5}
