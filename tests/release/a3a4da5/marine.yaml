geometry: {kind: mismip, bed: mismip3d, height: 500 m}
mesh: {nx: 27, nz: 2}
physics: {density: 900 kg/m3, gravity: 9.8 m/s2, rate_factor: 1e-25 Pa-3 s-1}
boundary: {east: outflow}
sliding: {kind: weertman, coefficient: 1e7 Pa (s/m)^(1/3)}
mass_balance: {kind: constant, rate: 0.5 m/yr}
ocean:
  density: 1000 kg/m3
  sea_level: {times: [0, 100], values: [0, 10 m]}
  melt: {kind: constant, rate: 1 m/yr}
time: {dt: 10, end: 40}
output: {every: 1, annual: true}
