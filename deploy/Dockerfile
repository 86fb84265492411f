# One image for the scheduler, the workers and the job. From the repository's root:
#   docker build --file deploy/Dockerfile --tag registry.example.com/windatlas:1 .
# Icechunk reads its format 2, which Earthmover's ERA5 is in, only on Python 3.12 or later.
ARG BASE=python:3.12-slim-bookworm

FROM ${BASE} AS build
ARG EXTRAS=gcs,grib,icechunk
COPY . /source
# The pods cannot write bytecode, and without it every process takes seconds longer to start.
RUN python -m venv /opt/windatlas \
    && /opt/windatlas/bin/pip install --no-cache-dir --compile --constraint /source/constraints.txt "/source[${EXTRAS}]"

FROM ${BASE}
# rasterio's wheel links to the system's expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home windatlas
COPY --from=build /opt/windatlas /opt/windatlas
# Compile the kernels into the installation, from where each worker copies them. They serve this machine's CPU model;
# a worker with another compiles its own.
RUN /opt/windatlas/bin/python -c "from windatlas.science.warm_up import warm_up; warm_up()"
ENV PATH=/opt/windatlas/bin:$PATH NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /home/windatlas
# A missing library then fails the image's build, and not a cluster.
RUN NUMBA_CACHE_DIR=/tmp/check python -c "import windatlas.cluster.preload" && rm -rf /tmp/check
# No ENTRYPOINT: Coiled would put it before its own command.
CMD ["windatlas", "--help"]
