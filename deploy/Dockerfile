# The one image of all Railtwin's services. Build it from the repository's root.
ARG PYTHON_IMAGE=python:3.11.13-slim-bookworm

# hadolint ignore=DL3006
FROM ${PYTHON_IMAGE} AS dependencies
WORKDIR /source
COPY pyproject.toml constraints.txt ./
# The stack has a broker of its own, so the embedded one is left out.
RUN python3 -c "import tomllib; wanted = tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies']; print(*(name for name in wanted if not name.startswith('nats-server')), sep='\n')" > requirements.txt \
    && python3 -m venv /opt/railtwin \
    && /opt/railtwin/bin/pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

FROM dependencies AS package
COPY . .
RUN /opt/railtwin/bin/pip install --no-cache-dir --no-deps --prefix /package .

# hadolint ignore=DL3006
FROM ${PYTHON_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home railtwin \
    && install -d -o railtwin -g railtwin /data
COPY --from=dependencies /opt/railtwin /opt/railtwin
ENV PATH=/opt/railtwin/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    RAILTWIN_HEALTH_FILE=/tmp/healthy
USER 10001
WORKDIR /data
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["python", "-m", "services.health"]
ENTRYPOINT ["railtwin"]
CMD ["--help"]
# Last, so that a change to the source rebuilds only this layer.
COPY --from=package /package /opt/railtwin
