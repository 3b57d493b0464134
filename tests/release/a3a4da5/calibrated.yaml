geometry: {kind: file, path: flowline.csv}
mesh: {nx: 12, nz: 2}
mass_balance:
  kind: temperature_index
  temperature: {path: climate.csv}
  precipitation: {path: climate.csv}
  reference_height: 3000 m
calibration:
  fit: [mass_balance.melt_factor, mass_balance.precipitation_factor]
  annual_balance: {path: balances.csv, to: 2006}
time: {start: 2001, end: 2005}
output: {annual: true}
