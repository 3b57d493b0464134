geometry: {kind: file, path: glacier.csv, buffer: 150 m, crs: "EPSG:32632"}
mesh: {size: 150 m, nz: 3}
sliding: {kind: weertman, coefficient: 0.06 MPa (yr/m)^(1/3)}
mass_balance: {kind: elevation, equilibrium_line: {path: ela.csv}, gradient: 7 mm w.e./m/yr, snow_on_rock: false}
temperature: {kind: evolving, surface: -4 degC, reference_height: 3000 m, lapse_rate: 6.5 K/km}
time: {start: 2000, end: 2020}
output: {times: [2010], netcdf: true}
