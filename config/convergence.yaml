# The thin sinusoid of the paper's Experiment 1.1, refined in time and in space.
title: Orders of convergence on the paper's sinusoid

defaults:
  geometry: {kind: sinusoid, length: 100 km, height: 1 km, amplitude: 0.1 km}
  mesh: {nx: 50, nz: 5}
  time: {dt: 50 yr, end: 4000 yr}
  solver: {tolerance: 1e-8}  # far below the smallest error

experiments:
  time_step:
    kind: accuracy
    title: Shorter steps, against short ones on the same mesh
    reference: {scheme: &bdf2 {coupling: implicit, order: 2}, time: {dt: 5 yr}}
    sweep:
      - {label.scheme: FSSA, time.dt: &steps [500, 250, 125, 62.5]}
      - {label.scheme: BDF2, scheme: *bdf2, time.dt: *steps}

  # Each reference takes the steps of its runs, so that their error in time cancels.
  cell_size_fssa:
    kind: accuracy
    title: Smaller cells with FSSA, against a fine mesh
    reference: &fine {mesh: {nx: 800}}
    sweep: &meshes {mesh.nx: [25, 50, 100, 200]}

  cell_size_bdf2:
    kind: accuracy
    title: Smaller cells with BDF2, against a fine mesh
    case: {scheme: *bdf2}
    reference: *fine
    sweep: *meshes
