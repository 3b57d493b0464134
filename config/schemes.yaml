# What each way of stepping costs for the error it leaves.
title: Work against precision of the time-stepping schemes
description: >-
  Seconds are those of the steps alone, on one core, while other jobs of the study run.

experiments:
  thin_sinusoid:
    kind: work_precision
    title: A sinusoid relaxes on the thin domain
    case:
      geometry: {kind: sinusoid, length: 100, height: 1}
      mesh: {nx: 50, nz: 5}
      time: {end: 4000}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 5}, solver: {tolerance: 1e-8}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [12.5, 25, 50]}
      - {label.scheme: FSSA, time.dt: [50, 125, 250, 500, 1000]}
      - {label.scheme: symmetric, scheme.coupling: symmetric, time.dt: [50, 250, 1000]}
      - {label.scheme: implicit BDF1, scheme.coupling: implicit, time.dt: [50, 250, 1000]}
      - label.scheme: implicit BDF2
        scheme: {coupling: implicit, order: 2}
        time.dt: [125, 250, 500, 1000]
      - {label.scheme: adaptive FSSA, time.tolerance: [1e-6, 1e-5, 1e-4, 1e-3]}
      - label.scheme: adaptive BDF2
        scheme: {coupling: implicit, order: 2}
        time.tolerance: [1e-6, 1e-5, 1e-4, 1e-3]

  eismint:
    kind: work_precision
    title: The EISMINT ice sheet builds up for 5000 years
    case:
      geometry: {kind: slab, length: 1000, height: 0.1}
      mesh: {nx: 400, nz: 10}
      mass_balance: {kind: eismint}
      stability: {criterion: slope}
      time: {end: 5000}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 5}, solver: {tolerance: 1e-5}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [2.4]}  # the predicted LST; 2.8 fails
      - {label.scheme: FSSA, scheme.euler: backward, time.dt: [10, 25, 50]}
      - {label.scheme: symmetric, scheme.coupling: symmetric, time.dt: [25, 50]}
      - label.scheme: implicit BDF2
        scheme: {coupling: implicit, order: 2}
        solver.tolerance: 1e-4
        time.dt: [25, 50]
      - label.scheme: adaptive FSSA
        scheme.euler: backward
        solver.tolerance: 1e-4
        time.tolerance: [1e-4, 3e-4, 3e-3]
      - label.scheme: adaptive symmetric
        scheme.coupling: symmetric
        solver.tolerance: 1e-4
        time.tolerance: [3e-4, 1e-3]

  valley:
    kind: work_precision
    title: The valley glacier advances for 100 years
    case:
      geometry: {kind: file, path: valley.csv}
      mesh: {nx: 100, nz: 5}
      sliding: {kind: linear, coefficient: 10}
      mass_balance: {kind: elevation, equilibrium_line: 2.95, gradient: 0.007, cap: 0.002}
      scheme: {upwind: true}
      time: {end: 100}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 0.1}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [0.25, 0.5, 1]}
      - {label.scheme: FSSA, scheme.euler: backward, time.dt: [0.25, 1, 4]}
      - {label.scheme: symmetric, scheme.coupling: symmetric, time.dt: [0.25, 1, 4]}
      - label.scheme: implicit BDF2
        scheme: {coupling: implicit, order: 2}
        time.dt: [0.5, 1, 2]
      - {label.scheme: adaptive FSSA, scheme.euler: backward, time.tolerance: [1e-5, 1e-4, 1e-3]}
      - label.scheme: adaptive BDF2
        scheme: {coupling: implicit, order: 2}
        time.tolerance: [1e-5, 1e-4, 1e-3]
