#!/usr/bin/env bash
# Makes results/published/ anew: all of it, or the parts that are named.
# Usage: scripts/publish.sh [PART...], with CORES (default 2) in the environment.
# It needs the data in benchmarks/data/ that docs/performance.md lists.
set -euo pipefail
cd "$(dirname "$0")/.."
cores=${CORES:-2}
timings=results/published/benchmarks
all=(paper benchmarks verification convergence valley projection schemes outlook differences marine
    mismip_plus eismint2 glaciers hintereisferner ice_sheets)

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
        ./run python benchmarks/large_runs.py benchmarks/data --out $timings
        ;;
    verification)
        publish config/verification.yaml
        ./run python benchmarks/ismip_hom.py benchmarks/data/ismip_hom --out $timings/ismip_hom.png
        ;;
    hintereisferner)
        publish benchmarks/hintereisferner.yaml
        ./run python benchmarks/hintereisferner.py benchmarks/data/hintereisferner --out $timings
        ./run python benchmarks/thickness_estimate.py benchmarks/data --out $timings
        ;;
    glaciers | ice_sheets)
        publish "benchmarks/$part.yaml"
        ;;
    *)
        publish "config/$part.yaml"
        ;;
    esac
done
