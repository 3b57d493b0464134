#!/usr/bin/env bash
# Makes results/published/ anew: all of it, or the parts that are named.
# Usage: scripts/publish.sh [PART...], with CORES (default 2) in the environment.
# It needs the data in benchmarks/data/ that docs/performance.md lists.
set -euo pipefail
cd "$(dirname "$0")/.."
cores=${CORES:-2}
timings=results/published/benchmarks
all=(paper benchmarks verification valley projection schemes outlook differences marine mismip_plus
    eismint2 glaciers pine_island)

publish() {
    ./run snakemake publish --cores "$cores" --configfile "$1"
}

for part in "${@:-${all[@]}}"; do
    case $part in
    paper)
        publish config/config.yaml
        ;;
    benchmarks)
        ./run python benchmarks/front_errors.py --out $timings
        ./run python benchmarks/run.py --out $timings
        ./run python benchmarks/large_runs.py benchmarks/data/aletsch/aletsch.nc --out $timings
        ;;
    verification)
        publish config/verification.yaml
        ./run python benchmarks/ismip_hom.py benchmarks/data/ismip_hom --out $timings/ismip_hom.png
        ;;
    glaciers)
        publish benchmarks/glaciers.yaml
        ;;
    pine_island)
        ./run python benchmarks/pine_island.py friction
        publish benchmarks/pine_island.yaml
        ./run python benchmarks/pine_island.py misfit
        for file in figures/pine_island_misfit.png tables/pine_island_misfit.csv; do
            cp results/pine_island/$file results/published/studies/pine_island/$file
        done
        ;;
    *)
        publish "config/$part.yaml"
        ;;
    esac
done
