# edsched sweep data/sweeps/methods.yaml
notebook: your-data
parameters: # a list is varied, and a single value is fixed
  problem: rostering
  example: [problem-2, problem-3]
  method: [auto, cp, published]
  time_limit: 3
seeds: [0, 1]
