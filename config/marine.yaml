# Floating ice on flowlines and slabs. MISMIP+ has a study of its own, in mismip_plus.yaml.
title: Ice shelves and grounding lines
description: >-
  Two shelves with exact solutions, the flowline benchmarks of marine ice sheets, and what each
  coupling costs for a retreat. Schoof's theory is for the shallow-shelf equations, which have no
  vertical shear, so the grounding line of Stokes lies inland of it.

defaults:
  physics: {density: 900 kg/m3, gravity: 9.8 m/s2, rate_factor: 1e-25 Pa-3 s-1}
  ocean: {density: 1000 kg/m3}
  boundary: {sides: free_slip, east: outflow}

experiments:
  floating_slab:
    kind: evolution
    title: A floating slab thins
    theory: floating_slab
    case:
      geometry: {kind: slab, length: 200 km, height: 500 m, bed_height: -1000 m}
      mesh: {nx: 10, nz: 3}
      time: {end: 200 yr}
    sweep:
      - {label.slab: flowline, label.scheme: unstabilised, scheme.theta: 0, time.dt: &halved [20, 10, 5, 2.5]}
      - {label.slab: flowline, label.scheme: multirate, time.dt: *halved}
      - &both_ways
        label.slab: free both ways
        label.scheme: multirate
        geometry.width: 200 km
        boundary.north: outflow
        time.dt: *halved
      - {<<: *both_ways, label.scheme: unstabilised, scheme.theta: 0}

  rough_shelf:
    kind: evolution
    title: A rough shelf with its front inside the mesh
    theory: shallow_shelf
    case:
      geometry: {kind: file, path: rough_shelf.csv}
      mesh: {size: 500 m, nz: 4}
      time: {end: 50 yr}
    sweep: {mesh.element: [taylor_hood, gls], time.dt: [1, 10, 50]}

  # Pattyn et al. (2013), J. Glaciol. 59, 410.
  mismip3d:
    kind: continuation
    title: MISMIP3d's flowline, from both sides
    description: >-
      Stiffer and then softer ice moves the line out and in, and each time it returns to the
      benchmark's rate factor. The last stage's `return_gap_km` is the distance between the two.
    theory: schoof
    case: &mismip3d
      geometry: {kind: mismip, bed: mismip3d, height: 1500 m}
      mesh: {size: 10 km, nz: 4}
      sliding: {kind: weertman, coefficient: 1e7 Pa (s/m)^(1/3)}
      mass_balance: {kind: constant, rate: 0.5 m/yr}
      time: {end: 30000 yr}
    stages:
      - &out {label.goal: out, physics.rate_factor: 0.8e-25 Pa-3 s-1}
      - {label.goal: from outside}
      - &in {label.goal: in, physics.rate_factor: 1.25e-25 Pa-3 s-1, time.end: 10000 yr}
      - {label.goal: from inside}

  mismip3d_cells:
    kind: continuation
    title: The same on fixed cells
    theory: schoof
    case: &fixed
      <<: *mismip3d
      mesh:
        size: 5 km
        nz: 4
        refine: [{x: [480 km, 600 km], size: 500 m}]
        follow_grounding_line: false
    sweep:
      - {label.cells_m: 1000, mesh.refine: [[{x: [480 km, 600 km], size: 1 km}]]}
      - {label.cells_m: 500, mesh.refine: [[{x: [480 km, 600 km], size: 500 m}]]}
      - {label.cells_m: 200, mesh.refine: [[{x: [480 km, 600 km], size: 200 m}]]}
    stages:
      - *out
      - {label.goal: from outside, time.dt: 500 yr}
      - *in
      - {label.goal: from inside, time.dt: 500 yr}

  # Pattyn et al. (2012), The Cryosphere 6, 573.
  mismip_1a_2a:
    kind: continuation
    title: MISMIP 1a and 2a, out and back on a bed that deepens seawards
    theory: schoof
    case:
      <<: &mismip
        sliding: {kind: weertman, coefficient: 7.624e6 Pa (s/m)^(1/3)}
        mass_balance: {kind: constant, rate: 0.3 m/yr}
        time: {end: 30000 yr}
      geometry: {kind: mismip, bed: linear}
      mesh: {size: 10 km, nz: 4}
    stages:
      - {label.experiment: 1a, physics.rate_factor: 4.6416e-24 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 2.1544e-24 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 1e-24 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 4.6416e-25 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 2.1544e-25 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 1e-25 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 4.6416e-26 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 2.1544e-26 Pa-3 s-1}
      - {label.experiment: 1a, physics.rate_factor: 1e-26 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 2.1544e-26 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 4.6416e-26 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 1e-25 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 2.1544e-25 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 4.6416e-25 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 1e-24 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 2.1544e-24 Pa-3 s-1}
      - {label.experiment: 2a, physics.rate_factor: 4.6416e-24 Pa-3 s-1}

  mismip_3a:
    kind: continuation
    title: MISMIP 3a, across an overdeepening and back
    theory: schoof
    case:
      <<: *mismip
      geometry: {kind: mismip, bed: overdeepened}
      mesh: {size: 10 km, nz: 4}
    stages:
      - {physics.rate_factor: 3e-25 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 2.5e-25 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 2e-25 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 1.5e-25 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 1e-25 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 5e-26 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 2.5e-26 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 5e-26 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 1e-25 Pa-3 s-1, time.end: 15000 yr}
      - {physics.rate_factor: 1.5e-25 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 2e-25 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 2.5e-25 Pa-3 s-1, time.end: 30000 yr}
      - {physics.rate_factor: 3e-25 Pa-3 s-1, time.end: 15000 yr}

  retreat:
    kind: work_precision
    title: A retreat, by each coupling
    description: >-
      The steady ice of MISMIP3d becomes half as soft again, and retreats for 600 years.
    case: &softened
      <<: *fixed
      physics: {rate_factor: 1.5e-25 Pa-3 s-1}
      solver: {tolerance: 1e-4}
      time: {start: 20000 yr, end: 20600 yr}
    spin_up: &steady {physics: {rate_factor: 1e-25 Pa-3 s-1}, time: {start: 0, end: 20000 yr}}
    reference: {scheme: {theta: 0}, time: {dt: 0.25 yr}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [0.5, 1, 2]}
      - {label.scheme: FSSA, scheme.theta: 1, time.dt: [1, 2, 5, 20, 100]}
      - {label.scheme: multirate, time.dt: [5, 20, 100, 600]}
      - {label.scheme: automatic}

  retreat_lst:
    kind: lst_search
    title: The largest stable step of that retreat
    case: *softened
    spin_up: *steady
    search: {max_dt: 200 yr, steps: 30, tolerance: 0.1}
    sweep: {scheme.theta: [0, 1]}
