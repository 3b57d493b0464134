format: 1
extends: defaults.yaml
name: stored
title: A study of every kind
description: Small enough to keep.
compare_with: values.yaml
run: [glacier, limit, track, prediction, error, work, tile]
experiments:
  glacier:
    kind: evolution
    title: Cold ice that slides
    description: In multirate steps.
    case:
      geometry: {kind: file, path: flowline.csv}
      sliding: {kind: weertman, column: C}
      temperature: {kind: evolving, column: T}
      scheme: {coupling: multirate}
      time: {dt: 2, end: 6}
    search: {max_dt: 2, steps: 3, tolerance: 0.5}
    inset: 10
    sweep:
      - {label.climate: mild, mass_balance: [{kind: constant, rate: -1 m/yr}]}
  limit:
    kind: lst_search
    search: {max_dt: 1000, steps: 20, tolerance: 0.2}
    show_cost: true
    sweep: {scheme.theta: [0, 1], search.steps: [15], physics.rate_factor: [3e-24 Pa-3 s-1]}
  track:
    kind: lst_tracking
    case: {time: {dt: 100, end: 400}}
    tracking: {test_steps: 3, growth: 1.2, test_tolerance: 0.002}
    cost: {spin_up: {time: {end: 100}}, picard_dt: 2, picard_steps: 1}
  prediction:
    kind: lst_prediction
    ranks: 1
  error:
    kind: accuracy
    case: {time: {end: 400}}
    spin_up: {time: {dt: 100, end: 100}}
    reference: {time: {dt: 50}}
    margin_thickness: 10 m
    extra_step: true
    sweep: {time.dt: [50, 100]}
  work:
    kind: work_precision
    case: {time: {end: 400}}
    spin_up: {time: {dt: 100, end: 100}}
    reference: {time: {dt: 50}}
    sweep: {time.dt: [100], scheme.coupling: [fssa, multirate]}
  tile:
    kind: evolution
    case:
      geometry: {kind: slab, length: 10, height: 0.5, slope_degrees: 1, bed_amplitude: 0.1}
      boundary: {sides: periodic}
      time: {dt: 1, end: 2}
