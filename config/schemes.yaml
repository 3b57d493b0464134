# The cost and the error of each time-stepping scheme.
title: Work against precision of the time-stepping schemes
description: >-
  Errors are against short steps of the same transport, and all runs share one solver tolerance.
  Seconds are those of the steps, with the solver's set-up, on one core beside other jobs.

defaults:
  solver: {tolerance: 1e-4}

experiments:
  thin_sinusoid:
    kind: work_precision
    title: A sinusoid relaxes on the thin domain, with the Galerkin transport
    case:
      geometry: {kind: sinusoid, length: 100 km, height: 1 km}
      mesh: {nx: 50, nz: 5}
      time: {end: 4000 yr}
      solver: {tolerance: 1e-6}  # tighter, as the errors here are only centimetres
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 5 yr}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [12.5, 25, 50]}
      - {label.scheme: FSSA, time.dt: [50, 250, 1000]}
      - {label.scheme: symmetric, scheme.coupling: symmetric, time.dt: [50, 250, 1000]}
      - {label.scheme: implicit BDF1, scheme.coupling: implicit, time.dt: [50, 250, 1000]}
      - label.scheme: implicit BDF2
        scheme: {coupling: implicit, order: 2}
        time.dt: [125, 250, 1000]
      - {label.scheme: adaptive FSSA, time.tolerance: [1 mm, 1 cm, 1 m]}

  eismint:
    kind: work_precision
    title: The EISMINT ice sheet builds up for 5000 years, with the Galerkin transport
    case: &eismint
      geometry: {kind: slab, length: 1000 km, height: 100 m}
      mesh: {nx: 400, nz: 10}
      mass_balance: {kind: eismint}
      stability: {criterion: slope}
      time: {end: 5000 yr}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 10 yr}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [2.4]}  # the predicted LST; 2.8 yr fails
      - {label.scheme: FSSA, scheme.euler: backward, time.dt: [25]}
      - label.scheme: implicit BDF2
        scheme: {coupling: implicit, order: 2}
        time.dt: [25, 50]
      - {label.scheme: adaptive symmetric, scheme.coupling: symmetric, time.tolerance: [0.1 m, 1 m]}

  eismint_multirate:
    kind: work_precision
    title: The same ice sheet with the conservative transport
    case: *eismint
    reference: {scheme: {coupling: multirate}, time: {dt: 25 yr}}
    sweep:
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [250, 500, 1000]}
      - {label.scheme: automatic, scheme.coupling: multirate}
      - label.scheme: symmetric
        scheme: {coupling: symmetric, transport: conservative}
        time.dt: [25]

  moving_margin:
    kind: evolution
    title: EISMINT's moving margin in 3D
    description: >-
      In shallow ice, the steady divide is 2987 m thick and the volume is 1.960e6 km³.
    case:
      geometry: {kind: vialov, height: 1 mm, rim_height: 1 m, minimum_thickness: 1 m}
      mesh: {nx: 15, sectors: 96, grading: 1, nz: 8}  # cells of 50 km
      physics: {density: 910 kg/m3, gravity: 9.81 m/s2}
      mass_balance: {kind: vialov}
      scheme: {coupling: multirate}
      time: {dt: 1000 yr, end: 40000 yr}

  valley:
    kind: work_precision
    title: The valley glacier advances for 100 years
    case: &valley
      geometry: {kind: file, path: valley.csv}
      mesh: {nx: 100, nz: 5}
      sliding: {kind: linear, coefficient: 10}
      mass_balance: {kind: elevation, equilibrium_line: 2950 m, gradient: 0.007, cap: 2 m/yr}
      time: {end: 100 yr}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 0.25 yr}}
    sweep:
      - {label.scheme: unstabilised, scheme.theta: 0, time.dt: [0.5, 1]}
      - {label.scheme: FSSA, scheme.coupling: fssa, time.dt: [0.5, 1, 4]}
      - {label.scheme: implicit BDF2, scheme: {coupling: implicit, order: 2}, time.dt: [1, 2]}
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [2, 5, 10, 25]}
      - {label.scheme: automatic, scheme.coupling: multirate}

  fast_sliding:
    kind: work_precision
    title: The same glacier slides at hundreds of metres a year, where shallow ice is wrong
    case:
      <<: *valley
      sliding: {kind: linear, coefficient: 0.7}
      mass_balance: {kind: elevation, equilibrium_line: 3050 m, gradient: 0.007, cap: 2 m/yr}
      time: {end: 20 yr}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 0.05 yr}}
    sweep:
      - {label.scheme: FSSA, scheme.coupling: fssa, time.dt: [0.1, 0.4]}
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [0.5, 1, 2, 5]}
      - {label.scheme: adaptive multirate, scheme.coupling: multirate, time.tolerance: [0.1 m, 1 m]}

  square_sinusoid:
    kind: work_precision
    title: A sinusoid relaxes on the square domain, where shallow ice is wrong too
    case:
      geometry: {kind: sinusoid, length: 1 km, height: 1 km}
      mesh: {nx: 20, nz: 10}
      scheme: {transport: conservative}
      time: {end: 0.5 yr}
    reference: {scheme: {coupling: implicit, order: 2}, time: {dt: 0.002 yr}}
    sweep:
      - {label.scheme: FSSA, time.dt: [0.0125, 0.05]}
      - {label.scheme: multirate, scheme.coupling: multirate, time.dt: [0.00625, 0.0125, 0.025, 0.05]}
      - {label.scheme: adaptive multirate, scheme.coupling: multirate, time.tolerance: [0.1 m, 1 m]}
