geometry: {kind: file, path: flowline.csv}
mesh: {nx: 15, nz: 3}
sliding: {kind: coulomb, column: C, pressure_column: N}
mass_balance: {kind: column, column: smb}
temperature: {kind: evolving, column: T, base: -2 degC}
scheme: {coupling: multirate}
time: {dt: 2 yr, end: 12 yr}
output: {times: [4], netcdf: true}
