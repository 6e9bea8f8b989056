#!/usr/bin/env bash
# Starts the Nextflow engine that Maven put in this environment's share/nextflow.
set -euo pipefail

environment=$(cd "$(dirname "$(readlink -f "$0")")/.." && pwd)
opens=()
for package in java.{lang,io,nio,net,util} java.util.{concurrent.locks,concurrent.atomic,regex} \
    java.nio.file.spi sun.nio.{ch,fs} sun.net.www.protocol.{http,https,ftp,file} \
    jdk.internal.{misc,vm}; do
    opens+=("--add-opens=java.base/$package=ALL-UNNAMED")
done

export NXF_HOME=${NXF_HOME:-$HOME/.nextflow} NXF_OFFLINE=${NXF_OFFLINE:-true} NXF_CLI="nextflow $*"
# Without a UTF-8 locale Java cannot open files whose names are not ASCII.
[[ $(locale charmap 2>/dev/null) == UTF-8 ]] || export LC_ALL=C.UTF-8
# shellcheck disable=SC2086  # NXF_OPTS holds several options
exec java -Dfile.encoding=UTF-8 -XX:+TieredCompilation -XX:TieredStopAtLevel=1 ${NXF_OPTS:-} \
    "${opens[@]}" -cp "$environment/share/nextflow/*" nextflow.cli.Launcher "$@"
