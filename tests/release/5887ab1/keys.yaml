# Between them, these cases have every key and every choice.
- format: 1
  geometry: {kind: sinusoid, length: 10 km, height: 500 m, amplitude: 20 m, minimum_thickness: 2 m}
  mesh: {nx: 8, nz: 2, element: taylor_hood, gls_size: shortest_edge}
  time: {dt: 2 yr, start: 1990-01-01, end: 2000, final_dt: 6 months, final_theta: 0.5}
  physics: {density: 917 kg/m3, gravity: 9.81 m s-2, rate_factor: 2e-7 Pa-1 yr-1, glen_exponent: 1, critical_strain_rate: 2e-5}
  boundary: {sides: free_slip}
  sliding: {kind: none}
  mass_balance: {kind: none}
  temperature: {kind: none}
  scheme: {coupling: fssa, transport: galerkin, theta: 0.8, euler: backward, order: 1, surface_velocity: linear, upwind: true}
  solver: {method: picard, tolerance: 1e-5, max_iterations: 90}
  stability: {criterion: slope, max_slope: 0.4, max_oscillation: 0.02}
  output: {times: [1995], every: 3, paraview: true, figure: true, netcdf: true}
  notes: {why: to have every key}
- geometry: {kind: slab, length: 8, height: 0.4, slope_degrees: 2, bed_amplitude: 30 m, width: 6, bump_height: 40 m, bump_radius: 1, minimum_thickness: 0.001}
  mesh: {nx: 4, nz: 2, element: gls, gls_size: volume}
  time: {end: 10, tolerance: 10 cm}
  boundary: {sides: periodic}
  sliding: {kind: linear, coefficient: 2000 Pa yr/m, variation: 0.3}
  mass_balance: {kind: constant, rate: {times: [0, 5], values: [1 m w.e./yr, -2 m/yr], interpolation: step}}
  temperature:
    kind: given
    surface: {times: [0, 10], values: [-20 degC, 255], interpolation: linear}
    base: -3 degC
    lapse_rate: 5 K/km
    reference_height: 100 m
    radial_gradient: 0.01
    melting_gradient: 0.7
    enhancement: 2
  scheme: {coupling: implicit, order: 2, transport: conservative, euler: forward, surface_velocity: exact}
  solver: {method: newton}
  stability: {criterion: oscillation}
- geometry: {kind: vialov, radius: 600, height: 3, rim_height: 0.2, minimum_thickness: 0.01}
  mesh: {nx: 5, nz: 2, sectors: 12, grading: 3}
  time: {dt: 1, end: 2}
  boundary: {sides: no_slip}
  sliding: {kind: weertman, coefficient: 7.6e6 Pa (s/m)^(1/3), exponent: 3, critical_speed: 2 mm/yr, variation: 0.1}
  mass_balance: {kind: vialov, cap: 0.4 m/yr, gradient: 2e-5, radius: 400}
  temperature:
    kind: evolving
    surface: 240
    base: 250
    lapse_rate: 1
    reference_height: 1
    radial_gradient: 0.0167
    melting_gradient: 0.8
    enhancement: 1.5
    geothermal_flux: 50 mW/m2
    conductivity: 2.2 W/m/K
    heat_capacity: 2000 J/kg/K
  scheme: {coupling: symmetric, transport: auto}
  stability: {criterion: thickness}
- geometry: {kind: file, path: flowline.csv, columns: {bed: bed_m}, flowline: true, length_unit: m, minimum_thickness: 2 m}
  mesh: {size: 200 m, nz: 2}
  time: {end: 5}
  boundary: {sides: stress_free}
  sliding: {kind: coulomb, column: C, exponent: 4, critical_speed: 1e-7, variation: 0.1, max_friction: 0.4, pressure_column: N, least_pressure: 30 kPa}
  mass_balance: {kind: column, column: smb}
  temperature: {kind: evolving, column: T}
  scheme: {coupling: multirate}
  stability: {criterion: auto}
- geometry:
    kind: file
    bed: {path: glacier.csv, variable: bed_m, unit: m, crs: "EPSG:32632"}
    thickness: {path: glacier.csv, variable: thickness_m, unit: m, crs: 32632}
    outline: glacier.csv
    outline_layer: ice
    outline_where: {id: 7}
    buffer: 100 m
    crs: "EPSG:32632"
  mesh: {nx: 6, nz: 2}
  time: {start: 2000, end: 2010}
  sliding: {kind: coulomb, coefficient: 0.5, flotation: 0.3}
  mass_balance:
    kind: elevation
    equilibrium_line: {path: ela.csv, column: ela, unit: m, interpolation: step}
    gradient: 7 mm w.e./m/yr
    accumulation_gradient: 0.003
    cap: 2 m/yr
    snow_on_rock: false
  temperature: {kind: given, surface: {path: ela.csv, column: T, unit: degC}}
- geometry: {kind: file, path: glacier.csv, surface_path: glacier.csv, surface_columns: [x, y, other, surface]}
  mesh: {nx: 6, nz: 2}
  time: {end: 0}
  sliding: {kind: linear, column: C}
  mass_balance: {kind: file, path: glacier.csv, variable: smb, unit: m/yr, crs: "EPSG:32632", interpolation: step}
  temperature: {kind: given, column: T}
- geometry: {kind: file, surface: {path: glacier.csv, variable: 1, unit: m, crs: 32632}, bed: glacier.csv}
  mesh: {nx: 6, nz: 2}
  time: {end: 0}
  sliding: {kind: weertman, column: C}
  mass_balance: {kind: elevation, equilibrium_line: {times: [0, 1], values: [3, 3100 m]}, gradient: 0.007}
  temperature: {kind: evolving, surface: {path: ela.csv, column: T, unit: K, interpolation: step}}
- geometry: {kind: sinusoid, length: 10, height: 1}
  mesh: {nx: 6, nz: 2}
  time: {end: 0}
  mass_balance: {kind: eismint, cap: 0.3 m/yr, gradient: 2e-5, radius: 3}
  temperature: {kind: evolving, surface: {times: [0, 1], values: [250, 251]}}
  stability: {criterion: spread}
- geometry: {kind: sinusoid, length: 10, height: 1}
  mesh: {nx: 6, nz: 2}
  time: {end: 0}
  mass_balance: {kind: constant, rate: {path: ela.csv, column: b, unit: mm w.e./yr, interpolation: linear}}
- geometry: {kind: sinusoid, length: 10, height: 1}
  mesh: {nx: 6, nz: 2}
  time: {end: 0}
  mass_balance: {kind: file, path: glacier.csv, interpolation: linear}
