FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/svod \
    && /opt/svod/bin/pip install --no-cache-dir --constraint constraints.txt ".[s3]"

FROM python:3.11-slim
RUN useradd --uid 10001 --home-dir /data svod \
    && install -d -o svod -g svod -m 700 /data /backups
COPY --from=build /opt/svod /opt/svod
ENV PATH=/opt/svod/bin:$PATH PYTHONUNBUFFERED=1 SVOD_DATA=/data SVOD_PRODUCTION=true
USER svod
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["svod", "health"]
CMD ["svod", "serve", "--host", "0.0.0.0"]
