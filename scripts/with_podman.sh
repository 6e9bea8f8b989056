#!/usr/bin/env bash
# with_podman.sh COMMAND...: runs a command with podman set up to build and run the images on a
# Debian host that may itself be a sandbox and reach no registry. It needs root. Unless BASE_IMAGE
# is set, the base comes from the host's Debian mirror; builds use the host's package settings.
set -euo pipefail

for program in podman runc debootstrap; do
    command -v $program >/dev/null || {
        echo "error: $program is needed. Install podman, buildah, runc and debootstrap." >&2
        exit 1
    }
done
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT

export ENGINE=podman CONTAINERS_CONF=$state/containers.conf
cat >"$CONTAINERS_CONF" <<END
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
netns = "none"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
END

if [[ ! ${BASE_IMAGE:-} ]]; then
    export BASE_IMAGE=localhost/isoflow-base:bookworm
    if ! podman image exists $BASE_IMAGE; then
        echo "Building $BASE_IMAGE"
        # shellcheck disable=SC2016  # apt fills these in
        mirror=$(apt-get indextargets --format '$(REPO_URI) $(RELEASE)' | awk '$2 == "bookworm" && !seen++ {print $1}')
        debootstrap --variant=minbase --include=ca-certificates bookworm "$state/root" "$mirror" >/dev/null
        rm -rf "$state"/root/var/cache/apt/archives/*.deb "$state"/root/{var/lib/apt/lists,usr/share/{doc,locale}}/*
        tar -C "$state/root" -c . | podman import --quiet \
            --change "ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin" - $BASE_IMAGE >/dev/null
    fi
fi

# These are mounted during a build, and do not stay in an image.
export BUILD_FLAGS="--network=host ${BUILD_FLAGS:-}"
bundle=/etc/ssl/certs/ca-certificates.crt
printf 'Acquire::https::CaInfo "/run/host.crt";\n' >"$state/apt.conf"
{ python3 -m pip config list | sed -n "s/^global\.\(.*index-url\)='\(.*\)'/\1 = \2/p"; echo "cert = /run/host.crt"; } |
    sed '1i [global]' >"$state/pip.conf"
BUILD_FLAGS+=" -v $bundle:/run/host.crt:ro -v $state/pip.conf:/etc/pip.conf:ro"
BUILD_FLAGS+=" -v $state/apt.conf:/etc/apt/apt.conf.d/99host:ro"
"$@"
