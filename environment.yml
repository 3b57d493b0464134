# What ./run builds where micromamba, mamba or conda is at hand. The bounds are pyproject.toml's.
name: fssa
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python 3.12.*
  - fenics-dolfinx 0.11.*
  - petsc * *real*
  - petsc4py
  - mpich
  - libblas * *openblas # 3D runs are slower with BLIS.
  - c-compiler
  - cftime >=1.6.4
  - charset-normalizer >=3.4
  - contourpy >=1.2
  - cython >=3.1
  - filelock >=3.13
  - jinja2 >=3.1
  - libgdal-netcdf
  - matplotlib-base >=3.9
  - meshio >=5.3.5
  - netcdf4 >=1.7
  - numpy >=2.1
  - pandas >=2.2
  - pint >=0.24.4
  - pydantic >=2.12
  - pylatexenc >=2.10
  - pyogrio >=0.10
  - pyproj >=3.7.2
  - python-calamine >=0.3
  - python-gmsh >=4.13
  - pyyaml >=6
  - rasterio >=1.4
  - ruamel.yaml >=0.18
  - scipy >=1.14
  - setuptools >=70
  - shapely >=2.1
  - tabulate >=0.9
  - tqdm >=4.66
  - xarray >=2025.1
  - editables
  - hatchling >=1.27
  - hypothesis
  - pytest
  - pytest-xdist
  - pip
  - pip:
      # conda-forge has no Snakemake.
      - snakemake >=9.27,<10
      - snakemake-executor-plugin-cluster-generic >=1
      - snakemake-executor-plugin-slurm >=2.8
      # New releases of these find new faults.
      - import-linter ==2.18.*
      - mypy ==2.5.*
      - ruff ==0.17.*
      - snakefmt ==2.1.*
