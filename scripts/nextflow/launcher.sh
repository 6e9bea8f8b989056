#!/usr/bin/env bash
# Starts the Nextflow that install_nextflow.sh put in this environment's share/nextflow.
set -euo pipefail

installed=$(cd "$(dirname "$(readlink -f "$0")")/../share/nextflow" && pwd)

# Nextflow keeps its secrets and plugins in its home, and crashes if it cannot write there.
if [[ -z ${NXF_HOME:-} ]]; then
    export NXF_HOME=${HOME:-}/.nextflow
    { mkdir -p "$NXF_HOME" && [[ -w $NXF_HOME ]]; } 2>/dev/null ||
        { NXF_HOME=$PWD/.nextflow/home && mkdir -p "$NXF_HOME"; }
fi
# A launcher of Nextflow's own finds its Java, and says which versions it takes.
[[ ! -L $installed/launcher ]] || exec "$(readlink "$installed/launcher")" "$@"

OLDEST_JAVA=17 NEWEST_JAVA=25 # the pinned engine cannot read the classes of a newer one

is_fit() {
    local release
    release=$(dirname "$(readlink -f "$1")")/../release
    [[ -x $1 && $(grep -s ^JAVA_VERSION= "$release" || "$1" -version 2>&1) =~ (VERSION=|version\ )\"([0-9]+) ]] &&
        ((OLDEST_JAVA <= BASH_REMATCH[2] && BASH_REMATCH[2] <= NEWEST_JAVA))
}

usual=$(command -v java || true) java=
for candidate in "$usual" "${JAVA_HOME:-}/bin/java" /usr/lib/jvm/*/bin/java \
    /Library/Java/JavaVirtualMachines/*/Contents/Home/bin/java; do
    if [[ $candidate ]] && is_fit "$candidate"; then
        java=$candidate
        break
    fi
done
if [[ -z $java ]]; then
    echo "error: Nextflow needs Java $OLDEST_JAVA to $NEWEST_JAVA. Install it (default-jre-headless on Debian), or point JAVA_HOME to it." >&2
    exit 1
fi
[[ $java == "$usual" ]] || echo "Using $java, since the PATH has no Java $OLDEST_JAVA to $NEWEST_JAVA." >&2

opens=()
for package in java.{lang,io,nio,net,util} java.util.{concurrent.locks,concurrent.atomic,regex} \
    java.nio.file.spi sun.nio.{ch,fs} sun.net.www.protocol.{http,https,ftp,file} \
    jdk.internal.{misc,vm}; do
    opens+=("--add-opens=java.base/$package=ALL-UNNAMED")
done

export NXF_CLI="nextflow $*"
# Without a UTF-8 locale Java cannot open files whose names are not ASCII.
[[ $(locale charmap 2>/dev/null) == UTF-8 ]] || export LC_ALL=C.UTF-8
# Classes that the installer archived and the simplest collector save a fifth of the start.
quick=(-XX:+TieredCompilation -XX:TieredStopAtLevel=1)
[[ "${NXF_OPTS:-} ${JAVA_TOOL_OPTIONS:-} ${JDK_JAVA_OPTIONS:-} ${_JAVA_OPTIONS:-}" == *+Use*GC* ]] || quick+=(-XX:+UseSerialGC)
# Java does without an archive that another version of it made, and need not say so.
[[ ! -f $installed/classes.jsa ]] || quick+=("-XX:SharedArchiveFile=$installed/classes.jsa" '-Xlog:cds*=off')
# shellcheck disable=SC2086  # NXF_OPTS holds several options
exec "$java" -Dfile.encoding=UTF-8 "${quick[@]}" ${NXF_OPTS:-} \
    "${opens[@]}" -cp "$installed/*" nextflow.cli.Launcher "$@"
