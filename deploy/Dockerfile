FROM python:3.11.13-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY collectors collectors
COPY migrations migrations
COPY service service
RUN python -m venv /opt/heatbound
RUN /opt/heatbound/bin/pip install --no-cache-dir .

FROM base
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home heatbound \
    && install --directory --owner heatbound --group heatbound /data
COPY --from=build /opt/heatbound /opt/heatbound
ENV PATH=/opt/heatbound/bin:$PATH HEATBOUND_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["heatbound"]
CMD ["--help"]
