# Löfgren, Ahlkrona and Helanow, "Increasing stable time-step sizes of the free-surface
# problem arising in ice-sheet simulations" (arXiv 2106.16097). Bare numbers are in km and yr.
format: 1
name: paper
title: Increasing stable time-step sizes of the free-surface problem
description: >-
  The experiments of Löfgren, Ahlkrona and Helanow (arXiv 2106.16097), rebuilt at the paper's resolutions.
compare_with: paper_values.yaml

defaults:
  scheme: {surface_velocity: linear}

experiments:
  isotropic_sloshing:
    kind: evolution
    title: "Experiment 1.1: a sinusoid relaxes on a square domain"
    case:
      geometry: {kind: sinusoid, length: 1 km, height: 1 km, amplitude: 0.1 km}
      mesh: {nx: 30, nz: 30}
      scheme: {theta: 0}
      output: {every: 1}
    sweep:
      - {time: [{dt: 0.01 yr, end: 0.5 yr}, {dt: 0.1 yr, end: 0.5 yr}, {dt: 0.11 yr, end: 0.55 yr}]}
      - {time: {dt: 0.11 yr, end: 0.55 yr}, scheme.theta: 1}
    search: {max_dt: 1 yr, steps: 8}

  anisotropic_sloshing:
    kind: evolution
    title: "Experiment 1.1: a sinusoid relaxes on a thin domain"
    case:
      geometry: {kind: sinusoid, length: 100 km, height: 1 km, amplitude: 0.1 km}
      mesh: {nx: 100, nz: 10}
      scheme: {theta: 0}
      output: {every: 1}
    sweep:
      - {time: [{dt: 35 yr, end: 5950 yr}, {dt: 70 yr, end: 5950 yr}, {dt: 75 yr, end: 6000 yr}]}
      - {time: {dt: 100 yr, end: 6000 yr}, scheme.theta: 1}
    search: {max_dt: 1000 yr, steps: 60}
    inset: 100

  lst_vs_mesh:
    kind: lst_search
    title: "Experiment 1.2: the largest stable step against the mesh"
    description: >-
      Found by bisection to 0.5 %. With FSSA the search stops at the paper's 1 yr and 1000 yr.
    case:
      geometry: {kind: sinusoid, height: 1 km, amplitude: 0.1 km}
    search: {max_dt: 1 yr, steps: 8}
    sweep:
      - label.domain: isotropic
        geometry.length: 1 km
        mesh: [{nx: 10, nz: 10}, {nx: 20, nz: 20}, {nx: 30, nz: 30}, {nx: 40, nz: 40}, {nx: 50, nz: 50}]
        scheme.theta: [0, 1]
        scheme.euler: [forward, backward]
      - label.domain: anisotropic
        geometry.length: 100 km
        mesh: [{nx: 30, nz: 3}, {nx: 50, nz: 5}, {nx: 100, nz: 10}, {nx: 150, nz: 15}, {nx: 200, nz: 20}]
        scheme.theta: [0, 1]
        scheme.euler: [forward, backward]
        search: {max_dt: 1000 yr, steps: 60}

  eismint_evolution:
    kind: evolution
    title: "Experiment 2: an ice sheet builds up"
    case:
      geometry: &eismint {kind: slab, length: 1000 km, height: 0.1 km}
      mesh: {nx: 400, nz: 10}
      mass_balance: {kind: eismint}
      scheme: {euler: backward}
      time: {dt: 25 yr, end: 5000 yr}
      output: {times: [1000, 2000, 3000, 4000, 5000]}

  eismint_lst:
    kind: lst_tracking
    title: "Experiment 2: the largest stable step over time"
    description: >-
      The step grows by 5 % until five test steps fail, and is then halved; the LST is the lowest
      peak. The second table times the last 500 years at that step, or at the first shorter one
      that lasts, and counts Picard iterations at Δt = 1 yr. Each prediction is for that run's own
      last surface; where that is rough, as with θ = 0.5, it is far lower.
    case:
      geometry: *eismint
      mesh: {nx: 400, nz: 10}
      mass_balance: {kind: eismint}
      stability: {criterion: slope, max_slope: 0.5}
      time: {dt: 100 yr, end: 5000 yr}
    sweep:
      scheme.theta: [0, 0.5, 1, 2]
      scheme.euler: [forward, backward]
    cost:
      spin_up: {scheme: {euler: backward}, time: {dt: 25 yr, end: 4500 yr}}

  eismint_error:
    kind: accuracy
    title: "Experiment 2: the error that FSSA adds"
    description: >-
      100 steps of 1 yr against 1000 of 0.1 yr. error_m compares them at 5100 yr within the margins;
      error_extra_step_m does so over the whole domain after one more step of each.
    case:
      geometry: *eismint
      mesh: {nx: 1600, nz: 10}
      mass_balance: {kind: eismint}
      time: {dt: 1 yr, end: 5100 yr}
    spin_up:
      time: {dt: 10 yr, end: 5000 yr, final_dt: 1 yr, final_theta: 0}
      solver: {tolerance: 1e-4}  # all runs start from this state, so its solver error cancels
    reference: {scheme: {theta: 0}, time: {dt: 0.1 yr}}
    sweep:
      scheme.theta: [0, 0.5, 1, 2]
      scheme.euler: [forward, backward]
    margin_thickness: 0.101 km
    extra_step: true

  vialov_error:
    kind: accuracy
    title: "Experiment 3: the error on a Vialov dome"
    description: >-
      20 years after a spin-up of 10. As in the paper, stable means that no thickness fell to 0.
    case: &vialov
      geometry: {kind: vialov}
      mesh: {nx: 37, nz: 10}
      mass_balance: {kind: vialov}
      time: {dt: 0.1 yr, end: 30 yr}
    spin_up: &relaxed {scheme: {theta: 0}, time: {dt: 0.1 yr, end: 10 yr}}
    reference: {scheme: {theta: 0}, time: {dt: 0.05 yr}}
    sweep:
      scheme.theta: [0, 1]
      time.dt: [0.1, 0.2, 0.5, 1, 2, 5, 10]

  vialov_prediction:
    kind: lst_prediction
    title: "Experiment 3: the predicted unstabilised limit"
    case: *vialov
    spin_up: *relaxed

  vialov_cell_size:
    kind: accuracy
    title: "Experiment 3: the cell size in the GLS parameter and the error"
    description: >-
      The paper does not give it. `volume` was picked from a few choices after seeing the paper's
      errors, so it shows a sensitivity, and proves nothing about the authors' code.
    case: *vialov
    spin_up: *relaxed
    reference: {scheme: {theta: 0}, time: {dt: 0.1 yr}}
    sweep:
      mesh.gls_size: [shortest_edge, volume]
      time.dt: [1, 2, 5, 10]

  vialov_rim:
    kind: accuracy
    title: "Experiment 3 on a coarser mesh: the rim condition and the error"
    case: &coarse_vialov
      geometry: {kind: vialov}
      mesh: {nx: 24, nz: 5, sectors: 30}
      mass_balance: {kind: vialov}
      time: {dt: 0.1 yr, end: 30 yr}
    spin_up: *relaxed
    reference: {scheme: {theta: 0}, time: {dt: 0.1 yr}}
    sweep:
      boundary.sides: [no_slip, free_slip, stress_free]
      time.dt: [1, 5, 10]

  vialov_lst:
    kind: lst_search
    title: "Experiment 3 on a coarser mesh: the unstabilised limit over 20 and 200 years"
    description: >-
      The times include the spin-up of 10 years. Twenty years are too few for a wiggle to grow:
      even a single step across them leaves ice everywhere.
    case: *coarse_vialov
    spin_up: *relaxed
    search: {max_dt: 20 yr, tolerance: 0.1}
    sweep:
      boundary.sides: [no_slip, free_slip, stress_free]
      time.end: [30, 210]
      scheme.theta: 0
