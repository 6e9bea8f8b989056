#!/usr/bin/env bash
# images.sh build|push TARGET...: the targets of containers/Dockerfile, as PREFIX/isoflow-TARGET:VERSION.
# docs/running.md describes ENGINE, PREFIX, BASE_IMAGE, CPU, CUDA and BUILD_FLAGS.
set -euo pipefail
cd "$(dirname "$0")/.."

engine=${ENGINE:-$(command -v podman || command -v docker)} || {
    echo "error: building images needs podman or docker. Install one." >&2
    exit 1
}
[[ $1 != push || ${PREFIX:-} ]] || {
    echo "error: name your registry: make images push PREFIX=REGISTRY/FOLDER" >&2
    exit 1
}
version=$(sed -n 's/^__version__ = "\(.*\)"/\1/p' src/isoflow/__init__.py)
usual_cpu=$([[ $(uname -m) == x86_64 ]] && echo x86-64-v3 || echo generic)

for target in "${@:2}"; do
    name=$target
    [[ $target != cuda || ${CUDA:-13} == 13 ]] || name=cuda$CUDA
    image=${PREFIX:-localhost}/isoflow-$name:$version
    if [[ $1 == push ]]; then
        "$engine" push "$image"
        continue
    fi
    echo "Building $image"
    # shellcheck disable=SC2086  # BUILD_FLAGS holds several options
    "$engine" build --quiet --file containers/Dockerfile --target "$target" --tag "$image" \
        --build-arg "CPU=${CPU:-$usual_cpu}" ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} \
        ${CUDA:+--build-arg "CUDA=$CUDA"} ${BUILD_FLAGS:-} . >/dev/null
done
