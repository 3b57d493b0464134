# Two differences from Löfgren, Ahlkrona and Helanow (arXiv 2106.16097), which config.yaml shows
# but cannot explain. The variants were fixed before this study was first run.
title: Two differences from the paper
description: >-
  Whether a choice that the paper leaves open gives its short unstabilised step on the Vialov dome,
  or its extra Picard iterations with FSSA.

defaults:
  scheme: {surface_velocity: linear}

experiments:
  dome_20_years:
    kind: lst_search
    title: The dome's LST without FSSA, by the paper's test
    description: >-
      Stable means that no thickness falls to 0 in the 20 years after a spin-up of 10. The search
      stops at the paper's longest step. Each variant changes one choice of the default, and the
      last changes three. All footprints have the paper's number of triangles and its radial size
      at the rim to within 2 %, and all but the one with equal rings have its size inside.
    case: &dome
      geometry: {kind: vialov}
      mesh: {nx: 37, nz: 10}
      boundary: {sides: no_slip}
      mass_balance: {kind: vialov}
      scheme: {theta: 0}
      time: {dt: 0.1 yr, end: 30 yr}
    spin_up: &relaxed {time: {dt: 0.1 yr, end: 10 yr}}
    search: {max_dt: 10 yr, tolerance: 0.15}
    sweep:
      - &default {label.variant: default}
      # Only the outermost ring is narrower than 5 km.
      - &narrow {label.variant: narrow fine zone, mesh: {nx: 27, sectors: 92, grading_exponent: 0.5}}
      # The rings are narrower than 5 km up to where the ice is 2.4 km thick.
      - &wide {label.variant: wide fine zone, mesh: &wide_mesh {nx: 81, sectors: 24, grading_exponent: 4}}
      - {label.variant: equal rings, mesh: {nx: 217, sectors: 9, grading: 1}}
      - {label.variant: free-slip rim, boundary.sides: free_slip}
      - {label.variant: stress-free rim, boundary.sides: stress_free}
      - {label.variant: GLS size by volume, mesh.gls_size: volume}
      - label.variant: wide fine zone, stress-free rim, GLS size by volume
        mesh: *wide_mesh
        boundary.sides: stress_free
        mesh.gls_size: volume

  dome_20_steps:
    kind: lst_search
    title: The same over 20 steps, on the footprints that fit the paper's words
    description: >-
      Twenty years are only a few long steps, too few for an oscillation to reach the bed. Here
      each trial has 20 steps, whatever their length.
    case: *dome
    spin_up: *relaxed
    search: {max_dt: 20 yr, steps: 20, tolerance: 0.15}
    sweep: [*default, *narrow, *wide]

  picard_at_lst:
    kind: picard_count
    title: Picard iterations on EISMINT, at each scheme's own LST
    description: >-
      Five steps from the ice sheet of 4500 yr. The first starts from rest, and each of the others
      from the flow of the step before. The ratios are to θ = 0 with the same Euler scheme.
    case:
      geometry: {kind: slab, length: 1000 km, height: 0.1 km}
      mesh: {nx: 400, nz: 10}
      mass_balance: {kind: eismint}
      stability: {criterion: slope, max_slope: 0.5}
    spin_up: {scheme: {euler: backward}, time: {dt: 25 yr, end: 4500 yr}}
    # The steps are the LSTs of results/published/tables/eismint_lst.csv, which are slow to find.
    sweep:
      - {scheme.theta: 0, scheme.euler: forward, time.dt: 3.99 yr}
      - {scheme.theta: 0.5, scheme.euler: forward, time.dt: 31.5 yr}
      - {scheme.theta: 1, scheme.euler: forward, time.dt: 52.4 yr}
      - {scheme.theta: 2, scheme.euler: forward, time.dt: 55.0 yr}
      - {scheme.theta: 0, scheme.euler: backward, time.dt: 4.07 yr}
      - {scheme.theta: 0.5, scheme.euler: backward, time.dt: 92.4 yr}
      - {scheme.theta: 1, scheme.euler: backward, time.dt: 97.0 yr}
      - {scheme.theta: 2, scheme.euler: backward, time.dt: 125 yr}
