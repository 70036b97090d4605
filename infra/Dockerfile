# Built from the root of the repository: docker build -f infra/Dockerfile .
FROM python:3.11-slim

COPY . /source
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libarchive-tools \
    && rm -r /var/lib/apt/lists/* \
    && pip install --no-cache-dir --constraint /source/constraints.txt "/source[raw,disk]" \
    && rm -r /source \
    && useradd --uid 10001 --create-home camsift \
    && install -d -o camsift /cases /evidence /secrets/broker /secrets/dashboard /secrets/store

USER camsift
WORKDIR /home/camsift
ENV NUMBA_CACHE_DIR=/home/camsift/kernels
RUN camsift compile
# On another kind of processor they are compiled again, and the root is read-only by then.
ENV XDG_CACHE_HOME=/tmp/cache

ENTRYPOINT ["camsift"]
