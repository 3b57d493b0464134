# The paper's published values, which are used only in the comparison table.
# `within` is the range of the ratio ours / paper that counts as reproduced.
format: 1
source: >-
  A. Löfgren, J. Ahlkrona and C. Helanow, Increasing stable time-step sizes of the free-surface
  problem arising in ice-sheet simulations, arXiv 2106.16097.

claims:
  - title: LST on the square domain
    table: isotropic_sloshing
    quantity: lst_yr
    within: [0.97, 1.03]
    values: [[0.109]]

  - title: LST on the thin domain
    table: anisotropic_sloshing
    quantity: lst_yr
    within: [0.97, 1.03]
    values: [[72]]

  - title: Sloshing estimate on the square domain
    table: isotropic_sloshing
    quantity: sloshing_estimate_yr
    within: [0.97, 1.03]
    values: [[0.125]]
    note: >-
      The paper starts from a surface rate of 1.6 km/yr. We find 1.9, as does an independent solver.
      The paper's text also has a stray 0.106, which is what 1.9 gives.

  - title: Sloshing estimate on the thin domain
    table: anisotropic_sloshing
    quantity: sloshing_estimate_yr
    within: [0.97, 1.03]
    values: [[5200]]
    note: >-
      Our first surface rate is a tenth lower than the paper's, for a reason we do not know.
      The conclusion stands: the estimate is some 80 times the LST.

  - title: LST without FSSA on ten meshes
    table: lst_vs_mesh
    quantity: lst_yr
    within: [0.97, 1.03]
    keys: [domain, nx, theta, euler]
    values:
      - [isotropic, 10, 0, forward, 0.111]
      - [isotropic, 10, 0, backward, 0.117]
      - [isotropic, 20, 0, forward, 0.109]
      - [isotropic, 20, 0, backward, 0.115]
      - [isotropic, 30, 0, forward, 0.109]
      - [isotropic, 30, 0, backward, 0.115]
      - [isotropic, 40, 0, forward, 0.109]
      - [isotropic, 40, 0, backward, 0.115]
      - [isotropic, 50, 0, forward, 0.109]
      - [isotropic, 50, 0, backward, 0.115]
      - [anisotropic, 30, 0, forward, 90]
      - [anisotropic, 30, 0, backward, 90]
      - [anisotropic, 50, 0, forward, 79]
      - [anisotropic, 50, 0, backward, 79]
      - [anisotropic, 100, 0, forward, 72]
      - [anisotropic, 100, 0, backward, 73]
      - [anisotropic, 150, 0, forward, 65]
      - [anisotropic, 150, 0, backward, 66]
      - [anisotropic, 200, 0, forward, 62]
      - [anisotropic, 200, 0, backward, 62]

  - title: Stability with FSSA at 1 yr (square) and 1000 yr (thin)
    table: lst_vs_mesh
    quantity: lst_yr
    within: [0.995, 1.005]
    keys: [domain, nx, theta, euler]
    values:
      - [isotropic, 10, 1, forward, 1]
      - [isotropic, 10, 1, backward, 1]
      - [isotropic, 20, 1, forward, 1]
      - [isotropic, 20, 1, backward, 1]
      - [isotropic, 30, 1, forward, 1]
      - [isotropic, 30, 1, backward, 1]
      - [isotropic, 40, 1, forward, 1]
      - [isotropic, 40, 1, backward, 1]
      - [isotropic, 50, 1, forward, 1]
      - [isotropic, 50, 1, backward, 1]
      - [anisotropic, 30, 1, forward, 1000]
      - [anisotropic, 30, 1, backward, 1000]
      - [anisotropic, 50, 1, forward, 1000]
      - [anisotropic, 50, 1, backward, 1000]
      - [anisotropic, 100, 1, forward, 1000]
      - [anisotropic, 100, 1, backward, 1000]
      - [anisotropic, 150, 1, forward, 1000]
      - [anisotropic, 150, 1, backward, 1000]
      - [anisotropic, 200, 1, forward, 1000]
      - [anisotropic, 200, 1, backward, 1000]

  - title: EISMINT LST
    table: eismint_lst
    quantity: lst_yr
    within: [0.8, 1.2]
    keys: [theta, euler]
    values:
      - [0, forward, 3.8]
      - [0, backward, 4.0]
      - [0.5, forward, 30]
      - [0.5, backward, 97]
      - [1, forward, 56]
      - [1, backward, 97]
      - [2, forward, 56]
      - [2, backward, 125]

  - title: EISMINT gain in step size from FSSA
    table: eismint_lst
    quantity: gain
    within: [0.8, 1.2]
    keys: [theta, euler]
    values:
      - [0.5, forward, 8.0]
      - [0.5, backward, 24.0]
      - [1, forward, 14.7]
      - [1, backward, 24.0]
      - [2, forward, 14.7]
      - [2, backward, 30.9]

  - title: EISMINT speed-up by the paper's formula
    table: eismint_lst_speed_up
    quantity: speed_up_by_formula
    within: [0.8, 1.2]
    keys: [theta, euler]
    values:
      - [2, forward, 12.3]
      - [2, backward, 52.2]
    note: >-
      The paper's 52.2 is a slip: its own formula and table give 25.8.

  - title: FSSA's extra Picard iterations (10 to 20 %)
    table: eismint_lst_speed_up
    quantity: iteration_ratio
    within: [0.956, 1.044]
    keys: [theta, euler]
    values:
      - [0.5, forward, 1.15]
      - [0.5, backward, 1.15]
      - [1, forward, 1.15]
      - [1, backward, 1.15]
      - [2, forward, 1.15]
      - [2, backward, 1.15]
    note: >-
      Counted at Δt = 1 yr, each solve starting from the last. The paper does not say at which
      step it counted. The study differences.yaml counts at each scheme's LST.

  - title: EISMINT errors, when run and reference each take one step too many
    table: eismint_error
    quantity: error_extra_step_m
    within: [0.97, 1.03]
    keys: [theta, euler]
    values:
      - [0, forward, 0.157]
      - [0, backward, 0.137]
      - [0.5, forward, 0.171]
      - [0.5, backward, 0.151]
      - [1, forward, 0.178]
      - [1, backward, 0.159]
      - [2, forward, 0.186]
      - [2, backward, 0.166]
    note: >-
      That the authors' loop took this step is our inference from the match.

  - title: EISMINT errors, as the paper's text defines them
    table: eismint_error
    quantity: error_m
    within: [0.97, 1.03]
    keys: [theta, euler]
    values:
      - [0, forward, 0.157]
      - [0, backward, 0.137]
      - [0.5, forward, 0.171]
      - [0.5, backward, 0.151]
      - [1, forward, 0.178]
      - [1, backward, 0.159]
      - [2, forward, 0.186]
      - [2, backward, 0.166]
    note: >-
      At equal times the errors are far smaller. Nearly all of the published error is the snow of
      the 0.9 yr between the two surfaces.

  - title: Vialov errors with FSSA, Δt from 0.5 to 10 yr
    table: vialov_error
    quantity: error_m
    within: [0.5, 2]
    keys: [theta, dt_yr]
    values:
      - [1, 0.5, 0.172]
      - [1, 1, 0.314]
      - [1, 2, 0.597]
      - [1, 5, 1.433]
      - [1, 10, 2.793]
    note: >-
      The range is wide because the paper gives neither the rim condition nor the mesh.

  - title: Vialov errors at the shortest steps
    table: vialov_error
    quantity: error_m
    within: [0.5, 2]
    keys: [theta, dt_yr]
    values:
      - [0, 0.1, 0.03]
      - [0, 0.2, 0.092]
      - [1, 0.1, 0.059]
      - [1, 0.2, 0.087]
    note: >-
      Ours are smaller, as at the longer steps. The paper gives neither its mesh nor its rim condition.

  - title: Vialov stability with FSSA at 10 yr
    table: vialov_error
    quantity: largest_stable_dt_yr
    within: [0.995, 1.005]
    keys: [theta]
    values:
      - [1, 10]

  - title: Vialov LST without FSSA
    table: vialov_error
    quantity: largest_stable_dt_yr
    within: [0.5, 2]
    keys: [theta]
    values:
      - [0, 0.2]
    note: >-
      Our dome is stable at far longer steps. No footprint, rim condition or GLS size in the study
      differences.yaml gives the paper's limit.
