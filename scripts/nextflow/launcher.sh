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

export NXF_HOME=${NXF_HOME:-$HOME/.nextflow} NXF_CLI="nextflow $*"
# Without a UTF-8 locale Java cannot open files whose names are not ASCII.
[[ $(locale charmap 2>/dev/null) == UTF-8 ]] || export LC_ALL=C.UTF-8
# Classes that the installer archived and the simplest collector save a fifth of the start.
quick=(-XX:+TieredCompilation -XX:TieredStopAtLevel=1)
[[ "${NXF_OPTS:-} ${JAVA_TOOL_OPTIONS:-} ${JDK_JAVA_OPTIONS:-} ${_JAVA_OPTIONS:-}" == *+Use*GC* ]] || quick+=(-XX:+UseSerialGC)
archive=$environment/share/nextflow/classes.jsa
# Java does without an archive that another version of it made, and need not say so.
[[ ! -f $archive ]] || quick+=("-XX:SharedArchiveFile=$archive" '-Xlog:cds*=off')
# shellcheck disable=SC2086  # NXF_OPTS holds several options
exec java -Dfile.encoding=UTF-8 "${quick[@]}" ${NXF_OPTS:-} \
    "${opens[@]}" -cp "$environment/share/nextflow/*" nextflow.cli.Launcher "$@"
