# The open questions at the end of Löfgren, Ahlkrona and Helanow (arXiv 2106.16097).
title: The paper's open questions
description: >-
  What FSSA does with backward Euler in 3D, with higher orders, with sliding and with a viscosity
  that depends on temperature. Each error is against steps a quarter as long, and each cost is that
  of one trial at the LST.

defaults:
  scheme: {surface_velocity: linear}

experiments:
  backward_euler_3d:
    kind: lst_search
    title: Forward and backward Euler on the Vialov dome
    description: >-
      The dome of Experiment 3 on a coarser mesh. As in the paper, it is unstable when a thickness
      falls to 0, here within 300 years. With a minimum thickness and a slippery rim it may retreat,
      and is unstable when it oscillates within 15 steps.
    case:
      geometry: {kind: vialov}
      mesh: {nx: 24, nz: 5, sectors: 30}
      mass_balance: {kind: vialov}
      time: {dt: 0.1 yr, end: 310 yr}
    spin_up: &relaxed {scheme: {theta: 0}, time: {dt: 0.1 yr, end: 10 yr}}
    search: {max_dt: 25 yr, tolerance: 0.1}
    show_cost: true
    sweep:
      - {label.rim: as in the paper, scheme.theta: [0, 1], scheme.euler: [forward, backward]}
      - label.rim: free to retreat
        geometry.minimum_thickness: 1 m
        boundary.sides: free_slip
        search: &steps {max_dt: 200 yr, steps: 15, tolerance: 0.1}
        scheme.theta: [0, 1]
        scheme.euler: [forward, backward]

  higher_order_3d:
    kind: lst_search
    title: Higher orders on a dome that is free to retreat
    case:
      geometry: {kind: vialov, minimum_thickness: 1 m}
      mesh: {nx: 14, nz: 4, sectors: 16}
      boundary: {sides: free_slip}
      mass_balance: {kind: vialov}
      solver: {tolerance: 1e-4}
    spin_up: *relaxed
    search: *steps
    show_cost: true
    sweep: &orders
      - {scheme.coupling: fssa, scheme.theta: [0, 1]}
      - {scheme.coupling: symmetric}
      - {scheme.coupling: implicit, scheme.order: [1, 2]}

  higher_order: &sheet
    kind: lst_search
    title: Higher orders on the EISMINT ice sheet
    description: >-
      Twenty steps on from the ice sheet of Experiment 2 at 4000 years, with the paper's limit on
      the slope.
    case:
      geometry: {kind: slab, length: 1000 km, height: 100 m}
      mesh: {nx: 200, nz: 5}
      mass_balance: {kind: eismint}
      stability: {criterion: slope}
    spin_up: {scheme: {coupling: multirate}, time: {dt: 250 yr, end: 4000 yr}}
    search: {max_dt: 400 yr, steps: 20, tolerance: 0.05}
    show_cost: true
    sweep: *orders

  sliding:
    <<: *sheet
    title: Sliding under the EISMINT ice sheet
    sweep:
      - {label.bed: frozen, scheme.theta: &thetas [0, 1]}
      - {label.bed: slow linear, sliding: {kind: linear, coefficient: 1e4 Pa yr/m}, scheme.theta: *thetas}
      - {label.bed: fast linear, sliding: {kind: linear, coefficient: 1e3 Pa yr/m}, scheme.theta: *thetas}
      - {label.bed: Weertman, sliding: {kind: weertman, coefficient: 0.3}, scheme.theta: *thetas}
      - label.bed: Coulomb
        sliding: {kind: coulomb, coefficient: 0.3, flotation: 0.9}
        scheme.theta: *thetas

  temperature:
    <<: *sheet
    title: Temperature in the EISMINT ice sheet
    sweep:
      - {label.ice: isothermal, scheme.theta: *thetas}
      - label.ice: given
        temperature: {kind: given, surface: -20 degC, base: -2 degC}
        scheme.theta: *thetas
      - label.ice: evolving
        temperature: {kind: evolving, surface: -20 degC}
        scheme.theta: *thetas
