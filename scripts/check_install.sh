#!/usr/bin/env bash
# Installs fssa into a new environment outside the checkout, from a wheel and then from the last
# commit, and runs a small study from `fssa init` with each. Use: ./run scripts/check_install.sh
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work" "$root"
python -m venv "$work/env"
grep -o '^[^ ]*==[^ ]*' "$root/requirements.lock" >"$work/versions.txt"
url=$(python -c 'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$root")
url=${url/file:\/\//file://localhost}

cd "$work"
target=vialov_prediction
for source in "$work"/fssa-*.whl "fssa @ git+$url"; do
    env/bin/python -m pip install --quiet --no-compile --constraint versions.txt "$source"
    env/bin/fssa init "my study"
    (
        cd "my study"
        PATH=/usr/bin:/bin ../env/bin/snakemake "$target" --cores 2 --configfile config/quick.yaml >log 2>&1 ||
            { cat log; exit 1; }
        grep predicted_lst_yr results/quick/tables/vialov_prediction.csv
        if [[ $source = *git+* ]]; then
            grep "$(git -C "$root" rev-parse HEAD)" results/quick/runs/predict-*/summary.json
        fi
    )
    rm -r "my study"
    env/bin/python -m pip uninstall --quiet --yes fssa
    target=results/quick/tables/vialov_prediction.csv # The first round has drawn the figure.
done
echo "Both installations ran a study."
