# Its data is not part of this repository: docs/ice-sheets.md says where it is from.
title: Ice sheets that start from observations
description: >-
  Friction and softness are fitted to measured speeds. The forcing is constant, and on Pine Island
  made of round numbers, so these are no projections.

experiments:
  pine_island:
    kind: evolution
    case:
      geometry: {kind: file, path: data/pine_island/pine_island_1km.nc, firn_air: 15.2 m}
      mesh: {size: 8 km, nz: 3, refine: [{faster_than: 500 m/yr, size: 2 km}]}
      physics: {density: 918 kg/m3, rate_factor: 3.5e-25 Pa-3 s-1}  # −10 °C
      boundary: {sides: inflow, velocity: {path: data/pine_island/pine_island_1km.nc}}
      sliding: {kind: weertman}
      mass_balance: {kind: constant, rate: 0.4 m/yr}
      ocean:
        melt: {kind: depth, depths: [300 m, 800 m], rates: [0 m/yr, 50 m/yr]}
      calibration:
        fit_maps: [sliding.coefficient, physics.rate_factor]
        surface_speed: {path: data/pine_island/pine_island_1km.nc}
        relax: 5 yr
      time: {end: 50 yr}

  ross:
    kind: evolution
    case:
      geometry: {kind: file, path: data/ross/ross.nc}
      mesh: {size: 10 km, nz: 2}
      physics: {rate_factor: 1.458e-25 Pa-3 s-1}  # a hardness of 1.9e8 Pa s^(1/3)
      boundary: {sides: inflow, velocity: {path: data/ross/ross.nc, x: inflow_vx, y: inflow_vy}}
      calibration: {surface_speed: {path: data/ross/riggs.csv}}
      time: {end: 0}
    sweep:
      - {label.hardness: uniform}
      - {label.hardness: map, physics.rate_factor: {path: data/ross/ross.nc, variable: hardness}}
      - {label.hardness: fitted, calibration.fit_maps: [physics.rate_factor]}

  greenland:
    kind: evolution
    case:
      geometry: {kind: file, path: data/greenland/GRL-16KM_TOPO-M17.nc}
      mesh: {size: 32 km, nz: 3, refine: [{faster_than: 100 m/yr, size: 12 km}]}
      physics: {density: 917 kg/m3, rate_factor: 5e-25 Pa-3 s-1}
      sliding: {kind: weertman}
      mass_balance: {kind: file, path: data/greenland/GRL-16KM_MARv3.11-ERA_annmean_1961-1990.nc}
      calibration:
        fit_maps: [sliding.coefficient, physics.rate_factor]
        surface_speed: {path: data/greenland/GRL-16KM_VEL-J18.nc}
        relax: 10 yr
      time: {end: 100 yr}
      output: {annual: true, netcdf: true}
