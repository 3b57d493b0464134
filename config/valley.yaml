# A synthetic valley glacier that slides and advances. Copy this file for a glacier of your own.
title: A valley glacier that slides and advances

defaults:
  geometry: {kind: file, path: valley.csv, minimum_thickness: 1 m}
  mesh: {nx: 100, nz: 5}
  sliding: {kind: linear, coefficient: 1e4 Pa yr/m}  # 10 m/yr under 0.1 MPa
  mass_balance: {kind: elevation, equilibrium_line: 2950 m, gradient: 7 mm/m/yr, cap: 2 m/yr}

experiments:
  advance:
    kind: evolution
    title: The front advances
    case:
      time: {end: 200 yr}
      output: {times: [40, 80, 120, 160]}

  valley_lst:
    kind: lst_search
    title: The largest stable step, with and without FSSA
    search: {max_dt: 50 yr, steps: 30, tolerance: 0.02}
    sweep:
      scheme.theta: [0, 1]
      scheme.euler: [forward, backward]

  valley_error:
    kind: accuracy
    title: What long steps cost in accuracy
    case:
      time: {dt: 1 yr, end: 100 yr}
    reference: {scheme: {coupling: fssa}, time: {dt: 0.1 yr}}
    sweep:
      scheme.coupling: [fssa, multirate]
      time.dt: [0.5, 1, 2, 5, 10]
