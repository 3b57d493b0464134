# Between them, these cases have the keys and choices that this release added.
- geometry: {kind: mismip, bed: mismip_plus, height: 100 m, width: 40 km, minimum_thickness: 2 m}
  mesh: {size: 8 km, nz: 2, refine: [{x: [400 km, 500 km], y: [0, 20 km], size: 4 km}]}
  time: {end: 100, output_tolerance: 1 m}
  boundary: {west: no_slip, east: outflow, south: free_slip, north: stress_free}
  ocean:
    sea_level: {times: [0, 100], values: [0, 1 m]}
    density: 1027 kg/m3
    melt: {kind: mismip_plus, gradient: 0.1, cavity: 70 m, depth: 90 m}
    calving: {thinner_than: 50 m}
  output: {annual: true}
- geometry: {kind: slab, length: 20, height: 0.5, bed_height: -2 km}
  mesh: {nx: 6, nz: 2}
  time: {dt: 1, end: 2}
  ocean: {melt: {kind: depth, depths: [100 m, 600 m], rates: [0, 20 m/yr]}}
- geometry: {kind: mismip, bed: overdeepened}
  mesh: {nx: 20, nz: 2}
  time: {end: 10}
  ocean: {melt: {kind: constant, rate: {times: [0, 10], values: [0, 2 m/yr], interpolation: linear}}}
- geometry: {kind: vialov}
  mesh: {nx: 5, nz: 2, sectors: 12, grading: 3, grading_exponent: 2}
  time: {dt: 1, end: 2}
  boundary: {sides: outflow}
- geometry:
    kind: file
    bed: {path: glacier.csv, variable: bed_m}
    surface: glacier.csv
    base: {path: glacier.csv, variable: bed_m, unit: m}
    firn_air: 10 m
    sea_level: -20 m
  mesh: {size: 200 m, nz: 2}
  time: {end: 1}
  sliding: {kind: weertman, coefficient: {path: glacier.csv, variable: C, unit: Pa (s/m)^(1/3), crs: "EPSG:32632"}}
  ocean: {sea_level: -20 m, melt: {kind: file, path: glacier.csv, variable: melt, unit: m/yr, interpolation: step}}
- geometry: {kind: file, path: flowline.csv}
  mesh: {nx: 12, nz: 2}
  time: {start: 2001, end: 2030}
  mass_balance:
    kind: temperature_index
    temperature: {path: climate.csv, variable: temperature_degC}
    precipitation: 1200 mm/yr
    reference_height: 3000 m
    location: {longitude: 10.8, latitude: 46.8}
    projection:
      temperature: {times: [2000, 2050], values: [-5 degC, -3 degC], interpolation: linear}
      precipitation: {path: climate.csv}
      reference: [2001, 2008]
    melt_factor: 4 mm w.e./K/day
    precipitation_factor: 1.5
    temperature_bias: 0.5
    lapse_rate: 6 K/km
    melt_threshold: 0 degC
    snow_threshold: -1 degC
    rain_threshold: 3 degC
  calibration:
    fit: [mass_balance.melt_factor, physics.rate_factor]
    annual_balance: {path: balances.csv, column: 2, unit: m w.e., glacier: A, from: 2002, to: 2006, first_month: 9, uncertainty: 100 mm w.e.}
    geodetic_balance: {from: 2001, to: 2008, value: -0.5 m w.e./yr, uncertainty: 0.2 m w.e./yr}
    balance_profile: {path: balances.csv, unit: mm w.e.}
    surface_speed: {path: flowline.csv, variable: speed, unit: m/yr, uncertainty: 2 m/yr}
