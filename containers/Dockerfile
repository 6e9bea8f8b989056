# Every image is a target of this file. `make images` builds them; docs/running.md describes them.
# Debian 12 fixes the versions of Python, Comet, ProteoWizard and Java, and requirements.lock the rest.
ARG BASE_IMAGE=docker.io/library/debian:12.11-slim

FROM ${BASE_IMAGE} AS python
COPY containers/add-packages containers/torch-cuda12.lock requirements.lock /opt/isoflow/
# Nextflow measures tasks with ps.
RUN /opt/isoflow/add-packages apt ca-certificates procps python3-venv && python3 -m venv /opt/venv
# numba would compile for the builder's processor, and again on each node that has another.
ARG CPU=generic
ENV PATH=/opt/venv/bin:$PATH LANG=C.UTF-8 \
    NUMBA_CACHE_DIR=/opt/venv/loops NUMBA_CPU_NAME=${CPU} NUMBA_CPU_FEATURES="" \
    ISOFLOW_INVENTORY=/opt/isoflow/inventory.txt

FROM python AS detect-libraries
RUN /opt/isoflow/add-packages pip isal lxml msgspec numba numpy pyarrow pybase64 safetensors threadpoolctl tqdm

FROM detect-libraries AS core-libraries
RUN /opt/isoflow/add-packages pip h5py httpx jinja2 matplotlib openpyxl opentfraw pandas plotly \
    pyahocorasick pynumpress pyteomics sagepy scipy

FROM core-libraries AS package
COPY pyproject.toml hatch_build.py README.md LICENSE scripts/compile_loops.py /source/
COPY src /source/src
# numba knows a source by its time, of which a layer keeps only whole seconds. The cache is open
# to all, so that any user can add a loop in a container's own layer.
RUN pip install --quiet --no-cache-dir --no-deps --no-compile --prefix /package --ignore-installed /source \
    && find /package -exec touch --date=2020-01-01 {} + \
    && python3 -m compileall -q -s /package -p /opt/venv /package/lib \
    && cp -a /package/. /opt/venv \
    && pip check \
    && python3 /source/compile_loops.py --readers \
    && cp -a /opt/venv/loops /package \
    && chmod -R a+rwX /package/loops

# The package comes last in each image, so that a change to it rebuilds and uploads little.
FROM detect-libraries AS detect
COPY --from=package /package /opt/venv

FROM core-libraries AS core
# Thermo's library is under Thermo's licence, so it comes in only on request.
ARG THERMO_LIBRARY=no
RUN [ "$THERMO_LIBRARY" = no ] || /opt/isoflow/add-packages pip native-fisher-py
COPY --from=package /package /opt/venv

FROM core-libraries AS cuda
# CUDA 13 needs driver 580. PyPI has only older versions of torch for CUDA 12.
ARG CUDA=13
RUN case "$CUDA" in \
        13) /opt/isoflow/add-packages pip torch ;; \
        12) LOCK=torch-cuda12.lock /opt/isoflow/add-packages pip torch ;; \
        *) echo "error: CUDA is $CUDA, but must be 12 or 13." >&2; exit 1 ;; \
    esac
# Google Batch mounts the driver in /usr/local/nvidia.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility LD_LIBRARY_PATH=/usr/local/nvidia/lib64
COPY --from=package /package /opt/venv

FROM core-libraries AS pwiz
RUN /opt/isoflow/add-packages apt libpwiz-tools
COPY --from=package /package /opt/venv

FROM core-libraries AS comet
RUN /opt/isoflow/add-packages apt comet-ms
COPY --from=package /package /opt/venv

FROM core-libraries AS java
RUN /opt/isoflow/add-packages apt openjdk-17-jre-headless
COPY --from=package /package /opt/venv
