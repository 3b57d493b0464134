geometry: {kind: file, path: glacier.csv, buffer: 150 m, crs: "EPSG:32632"}
mesh: {size: 200 m, nz: 2, refine: [{x: [600.4 km, 600.8 km], size: 130 m}]}
mass_balance: {kind: elevation, equilibrium_line: 3100 m, gradient: 7 mm w.e./m/yr}
time: {start: 2000, end: 2012}
output: {times: [2002.5], annual: true}
