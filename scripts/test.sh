#!/usr/bin/env bash
# Installs the system packages that are missing, then tests both builds, the MPI one under real mpirun.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(build-essential pkg-config libclang-dev libopenmpi-dev openmpi-bin libpetsc-real-dev gmsh python3-venv shellcheck time)
if command -v dpkg-query >/dev/null; then
    missing=()
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        echo "Installing the missing system packages: ${missing[*]}"
        as_root=()
        ((EUID == 0)) || as_root=(sudo)
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
else
    echo "This is not Debian or Ubuntu, so nothing is installed. The tests need the likes of: ${packages[*]}"
fi

# Both builds write the same executable, so each is copied aside for the Python tests.
target=${CARGO_TARGET_DIR:-$PWD/target}
export VADOSE="$target/debug/vadose-plain" VADOSE_MPI="$target/debug/vadose-mpi"
# The unit tests are the same in both builds, so they are compiled once.
cargo test --locked --test suite
cp "$target/debug/vadose" "$VADOSE"
cargo test --locked --features mpi
cp "$target/debug/vadose" "$VADOSE_MPI"
scripts/python -m pytest -q
