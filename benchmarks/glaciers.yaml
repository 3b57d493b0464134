# Real glaciers. Their data is not part of this repository: docs/schemes.md says where it is from.
title: Real glaciers
description: >-
  First the largest stable steps of two glaciers that are frozen to their beds and have no mass
  balance. Then multirate steps, against short ones.

experiments:
  arolla:
    kind: lst_search
    case: &arolla
      geometry: {kind: file, path: data/arolla100.dat, columns: [x, bed, surface], length_unit: m}
      mesh: {nx: 50, nz: 5}
    search: {max_dt: 100 yr, steps: 20, tolerance: 0.05}
    sweep: &schemes {scheme.theta: [0, 1], scheme.euler: [forward, backward]}

  midtre_lovenbreen:
    kind: lst_search
    case: &lovenbreen
      geometry: {kind: file, path: data/midtre_lovenbreen/nodes_bed_surface_1995.csv}
      mesh: {size: 150 m, nz: 4}
    search: {max_dt: 200 yr, steps: 20, tolerance: 0.05}
    sweep: *schemes

  perlin:
    kind: work_precision
    title: The Perlin glacier grows for 400 years
    case:
      <<: &perlin
        geometry: {kind: file, path: data/perlin.csv, minimum_thickness: 10 m}
        mesh: {nx: 100, nz: 4}
        sliding: {kind: linear, column: C}
      mass_balance: {kind: column}
      time: {end: 400 yr}
      solver: &loose {tolerance: 1e-4}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 2 yr}}
    sweep:
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [20, 40, 80]}
      - {label.scheme: FSSA, scheme.coupling: fssa, time.dt: [5, 10, 20]}

  aletsch:
    kind: work_precision
    title: The Great Aletsch Glacier retreats for 100 years
    case:
      <<: &aletsch
        geometry: {kind: file, path: data/aletsch/aletsch.nc}
        physics: {rate_factor: 78 MPa-3 yr-1}
      mesh: {size: 300 m, nz: 4}
      mass_balance: &climate {kind: elevation, equilibrium_line: 3200 m, gradient: 0.007, cap: 2 m/yr}
      time: {end: 100 yr}
      solver: *loose
    reference: &short {scheme: {coupling: multirate}, time: {dt: 2 yr}}
    sweep:
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [10, 20]}
      - {label.scheme: automatic, scheme.coupling: multirate}

  arolla_automatic: &automatic
    kind: work_precision
    title: With no choice of scheme or step, Arolla advances and retreats for 100 years
    case: {<<: [*arolla, &century {mass_balance: *climate, time: {end: 100 yr}, solver: *loose}]}
    reference: *short
    sweep: {mass_balance.equilibrium_line: [2750 m, 3000 m]}

  lovenbreen_automatic:
    <<: *automatic
    title: So does Midtre Lovénbreen
    case: {<<: [*lovenbreen, *century]}
    sweep: {mass_balance.equilibrium_line: [250 m, 450 m]}

  perlin_automatic:
    <<: *automatic
    title: So does the Perlin glacier
    case: {<<: [*perlin, *century]}
    sweep: {mass_balance.equilibrium_line: [350 m, 600 m]}

  aletsch_automatic:
    <<: *automatic
    title: So does Aletsch
    case: {<<: [*aletsch, *century], mesh: {size: 450 m, nz: 4}}
    sweep: {mass_balance.equilibrium_line: [2750 m, 3300 m]}
